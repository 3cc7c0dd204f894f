test_that("a fit survives saveRDS() in a new process, and a model file", {
  fit <- quietly(regweave(cbind(mpg, qsec) ~ log(wt) + hp + factor(cyl), mtcars))
  path <- tempfile(fileext = ".rds")
  saveRDS(fit, path)
  in_new_process(bquote(saveRDS(predict(readRDS(.(path)), mtcars, interval = TRUE), .(path))))
  expect_identical(readRDS(path), predict(fit, mtcars, interval = TRUE))

  folder <- tempfile()
  expect_warning(write_regweave(fit, folder), "formula")
  expect_identical(coef(read_regweave(folder)), coef(fit))
  expect_refusal(fitted(read_regweave(folder)), "newdata")
  expect_refusal(read_regweave(path), basename(path))
})

test_that("a fit stored in version 1 opens whole", {
  stored <- readRDS(test_path("fixtures", "fit-v1.rds"))
  expect_equal(predict(stored$fit, mtcars, interval = TRUE), stored$predicted)
  expect_equal(fitted(stored$fit), stored$predicted$fit)
  expect_output(print(summary(stored$fit)), "Strongest findings")
  stored$fit$version <- 99
  expect_refusal(coef(stored$fit), "upgrade")
})

test_that("forked children fit after their parent has, and threads change nothing", {
  expect_equal(in_new_process(quote({
    fit <- function(threads) coef(suppressWarnings(regweave(mtcars[-(1:2)], mtcars[1:2], threads = threads)))
    first <- fit(2)
    cat(vapply(parallel::mclapply(1:3, fit, mc.cores = 2), identical, NA, first))
  })), "TRUE TRUE TRUE")
})

test_that("a long fit shows its progress and stops on an interrupt", {
  shown <- in_new_process(quote({
    x <- matrix(rnorm(4e5), 400)
    sink(stdout(), type = "message")
    system(sprintf("(sleep 2.5; kill -INT %d)", Sys.getpid()), wait = FALSE)
    outcome <- tryCatch(
      regweave(x, x[, 1:30] + rnorm(12000), stability = 10000, threads = 1, verbose = TRUE),
      interrupt = function(condition) "interrupted"
    )
    cat(outcome, nobs(suppressWarnings(regweave(mtcars[-1], mtcars[1]))), "\n")
  }))
  expect_match(paste(shown, collapse = ""), "fitting, [0-9]+% done.*interrupted 32")
})

test_that("the error of a time limit is caught in a fit and in a mapping, and their threads end", {
  shown <- in_new_process(quote({
    x <- matrix(rbinom(2e6, 2, 0.3), 1000)
    y <- matrix(rnorm(2e5), 1000)
    markers <- data.frame(chromosome = 0:1999 %/% 4, position = 1:2000)
    threads <- function() length(dir("/proc/self/task"))
    before <- threads()
    limited <- function(code) {
      setTimeLimit(elapsed = 1)
      tryCatch(code, error = conditionMessage)
    }
    writeLines(limited(regweave(x[, 1:300], y[, 1:10], stability = 10000, threads = 1)))
    writeLines(limited(map_loci(x, y, markers = markers, threads = 1)))
    Sys.sleep(0.5)
    cat(threads() - before, nobs(suppressWarnings(regweave(mtcars[-1], mtcars[1]))), fill = TRUE)
  }))
  expect_equal(shown, c(rep(gettext("reached elapsed time limit", domain = "R"), 2), "0 32"))
})

test_that("a matrix of doubles is not copied", {
  skip_if_not(capabilities("profmem"))
  x <- matrix(rnorm(1e6), 200)
  unnamed <- x
  colnames(x) <- paste0("g", 1:5000)
  y <- x[, 1:2] + rnorm(400)
  log <- tempfile()
  Rprofmem(log, threshold = 4e6)
  for (table in list(x, unnamed)) predict(regweave(table, y, coefs = 2), table)
  Rprofmem(NULL)
  expect_equal(grep("^[0-9]", readLines(log), value = TRUE), character())
})
