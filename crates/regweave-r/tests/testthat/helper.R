# Three responses. Two have one cause each, and share their noise.
problem <- function(rows = 150, predictors = 30) {
  set.seed(1)
  x <- matrix(rnorm(rows * predictors), rows, dimnames = list(NULL, paste0("g", seq_len(predictors))))
  shared <- rnorm(rows)
  y <- cbind(a = 5 + 2 * x[, 3] + shared, b = -x[, 7] + shared, c = 0) + 0.5 * rnorm(3 * rows)
  list(x = x, y = y)
}

quietly <- function(code) suppressMessages(suppressWarnings(code))

expect_refusal <- function(code, text) {
  testthat::expect_error(quietly(code), text, fixed = TRUE, class = "regweave_error")
}

# Runs R code in a new process that has this package, and returns what it prints.
in_new_process <- function(code) {
  script <- tempfile(fileext = ".R")
  writeLines(c(sprintf(".libPaths(%s)", deparse1(.libPaths())), "library(regweave)", deparse(code)), script)
  system2(file.path(R.home("bin"), "Rscript"), script, stdout = TRUE, env = "R_TESTS=", timeout = 120)
}

# Writes counts of the first allele as PLINK files, and returns the path of the .bed file.
write_bed <- function(counts) {
  stem <- tempfile()
  codes <- rbind(matrix(c(3, 2, 0)[counts + 1], nrow(counts)), matrix(0, -nrow(counts) %% 4, ncol(counts)))
  codes[is.na(codes)] <- 1
  writeBin(as.raw(c(0x6c, 0x1b, 1, 4^(0:3) %*% matrix(codes, 4))), paste0(stem, ".bed"))
  writeLines(paste(2, colnames(counts), 0, 1000 * seq_len(ncol(counts)), "A", "G"), paste0(stem, ".bim"))
  writeLines(paste(0, rownames(counts), 0, 0, 0, -9), paste0(stem, ".fam"))
  paste0(stem, ".bed")
}

# A fit that keeps every term, so that it should be that of lm().
fit_all <- function(formula, data, ...) {
  quietly(regweave(formula, data, ..., keep = labels(terms(formula, data = data))))
}

# The coefficients of one response, with the names and in the order of the `expected` ones from lm().
expect_coefficients <- function(fit, expected) {
  found <- stats::setNames(coef(fit)[, 1], sub("=", "", rownames(coef(fit))))
  testthat::expect_setequal(names(found), names(coef(expected)))
  testthat::expect_equal(found[names(coef(expected))], coef(expected), tolerance = 1e-6)
}

# Genotypes with these ids, and a table in their order whose trait has the cause m30.
cohort <- function(ids) {
  set.seed(1)
  x <- matrix(rbinom(200 * 60, 2, 0.3), 200, dimnames = list(ids, paste0("m", 1:60)))
  age <- rnorm(200)
  table <- data.frame(id = ids, trait = unname(x[, 30]) + age + rnorm(200, sd = 0.5), age = age)
  list(x = x, bed = write_bed(x), table = table)
}
