# Prints the credible sets of regweave and of susieR, both at their defaults.
#
# Usage: Rscript experiments/bench/susie.R REGWEAVE [PYTHON]
# REGWEAVE is the command's path, and PYTHON is an interpreter that has scikit-learn.

arguments <- commandArgs(TRUE)
if (length(arguments) == 0) stop("give the path of the regweave command")
regweave <- arguments[1]
python <- if (length(arguments) > 1) arguments[2] else "python3"

run <- function(program, flags) {
  said <- system2(program, shQuote(flags), stdout = TRUE, stderr = TRUE)
  if (!is.null(attr(said, "status"))) stop(paste(said, collapse = "\n"))
}

our_sets <- function(x, y) {
  paths <- tempfile(c("x", "y", "fit"), fileext = c(".csv", ".csv", ""))
  write.csv(x, paths[1], row.names = FALSE)
  write.csv(data.frame(y = y), paths[2], row.names = FALSE)
  run(regweave, c("fit", "--x", paths[1], "--y", paths[2], "--method", "bayes", "--out", paths[3]))

  findings <- read.csv(file.path(paths[3], "findings.csv"))
  unname(split(match(findings$predictor, colnames(x)), findings$set))
}

# A set is shown by its members, or by its size if it is large. A star marks a known cause.
describe <- function(set, names, causes) {
  labels <- paste0(names[set], ifelse(set %in% causes, "*", ""))
  if (length(set) > 5) labels <- c(labels[set %in% causes], sprintf("(%d in all)", length(set)))
  sprintf("{%s}", paste(labels, collapse = " "))
}

compare <- function(title, x, y, causes = integer()) {
  x <- as.matrix(x)
  if (is.null(colnames(x))) colnames(x) <- paste0("x", seq_len(ncol(x)))
  ours <- lapply(our_sets(x, y), sort)
  theirs <- lapply(unname(susieR::susie(x, y)$sets$cs), sort)

  is_among <- function(sets, others) vapply(sets, function(set) any(vapply(others, setequal, NA, set)), NA)
  groups <- list(
    "both" = ours[is_among(ours, theirs)],
    "regweave only" = ours[!is_among(ours, theirs)],
    "susieR only" = theirs[!is_among(theirs, ours)]
  )
  cat(title, "\n")
  for (group in names(Filter(length, groups))) {
    shown <- vapply(groups[[group]], describe, "", colnames(x), causes)
    cat(sprintf("  %s (%d):", group, length(shown)), shown, "\n")
  }
}

fine <- get(data("N3finemapping", package = "susieR"))
for (k in 1:2) {
  compare(paste("N3finemapping, response", k), fine$X, fine$Y[, k], which(fine$true_coef[, k] != 0))
}

compare("mtcars, wt alone", mtcars["wt"], mtcars$mpg)
compare("mtcars, every column", mtcars[-1], mtcars$mpg)

path <- tempfile(fileext = ".csv")
export <- "import sys, numpy, sklearn.datasets as sets
data = sets.load_diabetes()
header = ','.join(data.feature_names + ['target'])
numpy.savetxt(sys.argv[1], numpy.c_[data.data, data.target], delimiter=',', header=header, comments='')"
run(python, c("-c", export, path))
diabetes <- read.csv(path)
compare("diabetes", diabetes[names(diabetes) != "target"], diabetes$target)

# Each cause has a t-value near 7.
set.seed(1)
for (shape in list(c(100, 3, 5), c(200, 10, 30), c(400, 20, 100))) {
  rows <- shape[1]
  causes <- seq_len(shape[2])
  x <- matrix(rnorm(rows * shape[3]), rows)
  effects <- (-1)^causes * 7 / sqrt(rows - length(causes))
  y <- drop(x[, causes] %*% effects) + rnorm(rows)
  compare(sprintf("%d of %d predictors", shape[2], shape[3]), x, y, causes)
}
