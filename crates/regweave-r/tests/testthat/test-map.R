# Genotypes, and two traits that have one cause each.
study <- function() {
  set.seed(1)
  x <- matrix(rbinom(300 * 200, 2, 0.3), 300, dimnames = list(paste0("s", 1:300), paste0("m", 1:200)))
  markers <- data.frame(chromosome = rep(1:4, each = 50), position = 1000 * 1:50)
  list(x = x, y = cbind(height = x[, 30], weight = -x[, 170]) + rnorm(600), markers = markers)
}

leads <- function(result) result$loci[!duplicated(result$loci$response), ]

test_that("tables pair by row name, and give the planted causes at their places", {
  data <- study()
  result <- quietly(map_loci(data$x, data$y[300:1, ], markers = data$markers, normal_scores = FALSE))
  expect_named(result, c("loci", "findings", "associations", "notes"))
  expect_equal(leads(result)$predictor, c("m30", "m170"))
  expect_equal(leads(result)$chromosome, c("1", "4"))
  expect_equal(leads(result)$position, c(30000, 20000))
  expect_equal(leads(result)$effect, c(1, -1), tolerance = 0.25)
  expect_true(all(c("m30", "m170") %in% result$findings$predictor))
  expect_lte(max(result$associations$p), 0.001)

  one <- quietly(map_loci(data$x, data$y, markers = data$markers, region = 4, responses = "weight"))
  expect_equal(leads(one)$predictor, "m170")
  expect_true(all(is.na(quietly(map_loci(data$x, data$y))$associations$position)))
})

test_that("paths give what tables give", {
  data <- study()
  covariates <- data.frame(site = rep(c("a", "b", NA), 100), age = 1:300 %% 7, row.names = rownames(data$x))
  files <- tempfile(c("y", "covariates"))
  write.csv(data$y, files[1])
  write.table(t(covariates), files[2], quote = FALSE)

  from_paths <- quietly(map_loci(write_bed(data$x), files[1], files[2]))
  markers <- data.frame(chromosome = 2, position = 1000 * 1:200)
  from_tables <- quietly(map_loci(data$x, data$y, covariates, markers))
  expect_equal(from_paths$loci[1:10], from_tables$loci[1:10])
  expect_equal(unique(from_paths$associations$rows), 200)
  expect_match(from_tables$notes, "covariates: dropped 100 of its rows", all = FALSE)
})

test_that("a bad request is refused by name", {
  data <- study()
  expect_refusal(map_loci(data$x, data$y, fdr = 2), "`fdr` must be from 0 to 1")
  expect_refusal(map_loci(data$x, data$y, region = "1:9-5"), "22:1000-2000")
  expect_refusal(map_loci(data$x, data$y, markers = data$markers[-1, ]), "markers has 199 rows")
  expect_refusal(map_loci(data$x, data$y, markers = data$markers, region = "9"), "region's chromosome")
  expect_refusal(map_loci("absent.vcf", data$y), "absent.vcf")
})

test_that("a window takes its positions from a data frame or a file", {
  data <- study()
  genes <- data.frame(chromosome = c(4, 1), position = c(21000, 28000), row.names = c("weight", "height"))
  near <- function(...) quietly(map_loci(data$x, data$y, markers = data$markers, ...))

  result <- near(window = "5kb", positions = genes)
  expect_named(result, c("loci", "findings", "associations", "responses", "weights", "notes"))
  expect_equal(leads(result)$predictor, c("m30", "m170"))
  expect_equal(result$responses$position, c(28000, 21000))
  expect_equal(result$responses$markers, c(11, 11))
  expect_named(result$weights, c("distance", "weight", "share"))

  file <- tempfile()
  write.table(genes, file)
  expect_equal(near(window = 5000, positions = file)$responses, result$responses)
  expect_equal(near(window = 5000, positions = genes[1, ])$responses$markers, c(0, 11))

  plain <- near(window = 5000, positions = genes, learn_prior = FALSE, cleaning = FALSE)
  expect_true(all(is.na(plain$responses$noise_removed)))
})

test_that("messages name arguments and not flags", {
  data <- study()
  genes <- data.frame(name = "height", chromosome = 1, position = 28000)
  expect_refusal(map_loci(data$x, data$y, window = "5kb"), "with the argument `positions`")
  expect_refusal(map_loci(data$x, data$y, positions = genes), "set `window`")
  expect_refusal(map_loci(data$x, data$y, window = "1cM"), "must be a length")
  expect_refusal(map_loci(data$x, data$y, learn_prior = FALSE), "`learn_prior` has no meaning")
  rownames(data$y) <- paste0("other", 1:300)
  expect_refusal(map_loci(data$x, data$y), "set `by_position`")
})

test_that("a long scan shows its progress and stops on an interrupt", {
  shown <- in_new_process(quote({
    x <- matrix(rbinom(2e6, 2, 0.3), 1000)
    y <- matrix(rnorm(2e5), 1000)
    markers <- data.frame(chromosome = 0:1999 %/% 4, position = 1:2000)
    sink(stdout(), type = "message")
    system(sprintf("(sleep 2.5; kill -INT %d)", Sys.getpid()), wait = FALSE)
    cat(tryCatch(
      map_loci(x, y, markers = markers, threads = 1, verbose = TRUE)$notes,
      interrupt = function(condition) "interrupted"
    ))
  }))
  expect_match(paste(shown, collapse = ""), "scanning, [0-9]+% done.*interrupted")
})

test_that("numbered covariates become factors as the warning advises", {
  data <- study()
  codes <- data.frame(batch = 1:300 %% 4 + 1, row.names = rownames(data$x))
  y <- data$y + 3 * (codes$batch == 2)
  file <- tempfile(fileext = ".csv")
  write.csv(codes, file)
  expected <- quietly(map_loci(data$x, y, transform(codes, batch = factor(batch))))$loci

  for (covariates in list(file, codes)) {
    expect_warning(suppressMessages(map_loci(data$x, y, covariates)), "pass it to the argument `factors`")
    expect_warning(found <- suppressMessages(map_loci(data$x, y, covariates, factors = "batch")), NA)
    expect_equal(found$loci, expected)
  }
  expect_refusal(map_loci(data$x, y, file, factor = "bach"), "bach")
})
