# The table as read.table() gives it from a file that has these of its rows.
as_read <- function(table, rows, column) {
  path <- tempfile()
  write.table(table[rows, c("id", column)], path, row.names = FALSE)
  read.table(path, header = TRUE, row.names = 1)
}

# The effect of m30 that lm() finds in these rows.
expect_effect <- function(fit, data, rows = 1:200, formula = trait ~ m30) {
  expected <- lm(formula, cbind(data$table, m30 = data$x[, 30])[rows, ])
  testthat::expect_equal(coef(fit)["m30", 1], coef(expected)[["m30"]], tolerance = 1e-6)
}

fit_m30 <- function(x, y, ...) suppressMessages(regweave(x, y, keep = "m30", coefs = 0, ...))

test_that("integer row names pair with a file's ids", {
  for (ids in list(1000L + 1:200, sample(1e6L, 200), sprintf("%05d", 7 * 1:200))) {
    data <- cohort(ids)
    for (rows in list(sample(200), sample(200, 120))) {
      y <- as_read(data$table, rows, "trait")
      expect_type(attr(y, "row.names"), "integer")
      expect_silent(fit <- fit_m30(data$bed, y, covariates = as_read(data$table, 200:1, "age")))
      expect_effect(fit, data, rows, trait ~ m30 + age)
      expect_equal(rownames(fitted(fit)), as.character(as.integer(ids[sort(rows)])))
    }
  }
})

test_that("predictions and mappings pair integer row names too", {
  data <- cohort(1000L + 1:200)
  y <- as_read(data$table, sample(200), "trait")
  ages <- as_read(data$table, sample(200), "age")
  fit <- fit_m30(data$bed, y, covariates = ages)
  expect_equal(quietly(predict(fit, data$bed, covariates = ages)), fitted(fit))
  expect_equal(c(quietly(predict(fit, data$bed, covariates = ages, known = y))), data$table$trait)

  frame <- data.frame(data$x, row.names = data$table$id)
  expected <- quietly(map_loci(unname(data$x), data$table["trait"], data$table["age"]))$loci$p[1]
  for (x in list(data$x, frame)) expect_equal(quietly(map_loci(x, y, ages))$loci$p[1], expected)
  expect_equal(quietly(map_loci(data$bed, y, ages))$loci$predictor[1], "m30")
})

test_that("automatic row names pair by position, with a warning if the file's ids are shuffled row numbers", {
  data <- cohort(1000L + sample(200))
  expect_silent(fit <- fit_m30(data$bed, data$table["trait"]))
  expect_effect(fit, data)

  data <- cohort(sample(200))
  expect_warning(fit <- fit_m30(data$bed, data$table["trait"]), "row numbers that were shuffled")
  expect_effect(fit, data)
})

test_that("row numbers that are left from a subset or a sort pair by position", {
  for (ids in list(paste0("mouse", 1:200), 150L + 1:200, 5000L + 1:200)) {
    data <- cohort(ids)
    doubled <- data.frame(trait = rep(data$table$trait, each = 2))
    expect_effect(quietly(fit_m30(data$bed, doubled[2 * 1:200, , drop = FALSE])), data)

    shuffled <- `rownames<-`(data$table[sample(200), ], NULL)
    matched <- shuffled[match(ids, shuffled$id), "trait", drop = FALSE]
    expect_warning(fit <- fit_m30(data$bed, matched), "rows pair by position")
    expect_effect(fit, data)
    expect_silent(fit_m30(data$bed, matched, by_position = TRUE))
  }
  expect_refusal(regweave(data$bed, matched[1:100, , drop = FALSE]), "give it the ids as row names")
})

test_that("row names that could be either get a warning, whose advice is right", {
  data <- cohort(1:200)
  y <- as_read(data$table, sample(200), "trait")
  expect_warning(fit <- fit_m30(data$bed, y), "may be left from sorting")
  expect_effect(fit, data)
  rownames(y) <- as.character(rownames(y))
  expect_silent(fit <- fit_m30(data$bed, y))
  expect_effect(fit, data)

  shuffled <- `rownames<-`(data$table[sample(200), ], NULL)
  sorted <- shuffled[order(shuffled$id), "trait", drop = FALSE]
  expect_warning(fit_m30(data$bed, sorted), "by_position = TRUE")
  expect_effect(fit_m30(data$bed, sorted, by_position = TRUE), data)
})

test_that("covariates without row names are never reordered in silence", {
  data <- cohort(1000L + 1:200)
  rows <- sample(200)
  y <- as_read(data$table, rows, "trait")
  expect_warning(fit <- fit_m30(data$bed, y, covariates = data$table$age[rows]), "in the order of y")
  expect_effect(fit, data, formula = trait ~ m30 + age)

  rownames(y) <- as.character(rownames(y))
  expect_warning(fit <- fit_m30(data$bed, y, covariates = data$table$age), "in the order of .*bed")
  expect_effect(fit, data, formula = trait ~ m30 + age)
})

test_that("tables in memory pair by position, with a warning if their row names disagree", {
  data <- cohort(1000L + 1:200)
  y <- as_read(data$table, sample(200), "trait")
  expect_warning(fit_m30(data$x, y), "y[rownames(x), ]", fixed = TRUE)
  expect_effect(fit_m30(data$x, y[rownames(data$x), , drop = FALSE]), data)

  in_order <- as_read(data$table, 1:200, "trait")
  expect_warning(fit_m30(data$x[-1, ], in_order[-200, , drop = FALSE]), "in other rows")
  ages <- as_read(data$table, 200:1, "age")
  expect_warning(fit_m30(`rownames<-`(data$x, NULL), in_order, covariates = ages), "y and covariates")
})

test_that("the row numbers that a sort leaves do not reorder a series", {
  series <- data.frame(a = c(mdeaths), b = c(fdeaths))
  sorted <- `rownames<-`(series[72:1, ], NULL)[72:1, ]
  expect_equal(coef(quietly(regweave(sorted, lags = 1))), coef(quietly(regweave(series, lags = 1))))
  expect_match(capture_warnings(regweave(`rownames<-`(series, 2020:1949), lags = 1)), "do not increase", all = FALSE)
})
