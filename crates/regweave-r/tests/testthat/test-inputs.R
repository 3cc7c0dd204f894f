test_that("every form of the same numbers gives the same model", {
  data <- problem()
  counts <- pmin(abs(round(data$x)), 2)
  rownames(counts) <- rownames(data$y) <- paste0("mouse", 1:150)
  y <- data$y + counts[, 1:3]
  fit <- quietly(regweave(counts, y, "bayes"))
  forms <- list(as.data.frame(counts), `storage.mode<-`(counts, "integer"), write_bed(counts))
  if (requireNamespace("Matrix", quietly = TRUE)) forms <- c(forms, Matrix::Matrix(counts, sparse = TRUE))
  for (x in forms) {
    other <- quietly(regweave(x, as.data.frame(y), "bayes"))
    expect_equal(coef(other), coef(fit), tolerance = 1e-6)
    expect_equal(predict(fit, x), fitted(fit))
  }
  expect_equal(coef(quietly(regweave(cbind(a, b, c) ~ ., data.frame(counts, y), "bayes"))), coef(fit))
})

test_that("a .bed file is paired with other tables by id, and findings have positions", {
  data <- problem()
  counts <- pmin(abs(round(data$x)), 2)
  y <- data.frame(a = data$y[, "c"] + counts[, 4], row.names = paste0("mouse", 1:150))
  rownames(counts) <- rownames(y)
  sexes <- data.frame(sex = rep(c("f", "m"), 75), row.names = rownames(y))
  bed <- write_bed(counts)
  fit <- quietly(regweave(bed, y[150:11, , drop = FALSE], "bayes", covariates = sexes[150:1, , drop = FALSE]))
  same <- regweave(counts[11:150, ], y[11:150, , drop = FALSE], "bayes", covariates = sexes[11:150, , drop = FALSE])
  expect_equal(fitted(fit), fitted(same), tolerance = 1e-6)
  expect_equal(predict(fit, bed, covariates = sexes)[11:150, , drop = FALSE], fitted(fit))
  expect_equal(as.list(findings(fit)[1, c("predictor", "position")]), list(predictor = "g4", position = 4000))
  expect_refusal(regweave(bed, `rownames<-`(y, paste0("rat", 1:150))), "by_position = TRUE")
  expect_refusal(regweave("absent.bed", y), "absent.bed")
})

test_that("factors and formulas give the columns that lm() would", {
  data <- problem()
  frame <- data.frame(data$y, data$x[, 1:4], batch = c("p", "q", "r"), check.names = FALSE)
  names(frame)[5] <- "HLA-A"
  formula <- cbind(a, exp(b)) ~ poly(g1, 2) + `HLA-A` * g3 + batch
  fit <- quietly(regweave(formula, frame, keep = 1:5))
  expect_equal(colnames(coef(fit)), c("a", "exp(b)"))
  expect_true(all(c("HLA-A", "batch=q", "batch=r") %in% rownames(coef(fit))))
  expect_equal(predict(fit, frame[2:4, ]), predict(lm(formula, frame), frame[2:4, ]), ignore_attr = TRUE)
  expect_message(plain <- regweave(frame[4:8], frame[1:3]), "batch")
  expect_equal(predict(plain, cbind(id = "text", rev(frame))), fitted(plain))
  expect_refusal(predict(plain, replace(frame, "batch", "new")), "\"new\"")
  expect_refusal(predict(fit, replace(frame, "batch", "new")), "new")
  expect_refusal(regweave(cbind(a, factor(batch)) ~ g1, frame), "not numeric")
})

test_that("NA is a missing response, and among the predictors it needs a decision", {
  data <- problem()
  data$y[4, "a"] <- NA
  fit <- regweave(data$x, data$y)
  expect_equal(which(is.na(residuals(fit))), 4)
  expect_equal(coef(regweave(data$x, replace(data$y, 4, -9), missing_codes = -9) |> quietly()), coef(fit))
  data$x[9, "g3"] <- NA
  expect_refusal(regweave(data$x, data$y), "x, row 9, column \"g3\": the value is missing; set `missing_x`")
  dropped <- quietly(regweave(data$x, data$y, missing_x = "drop"))
  expect_equal(coef(dropped), coef(regweave(data$x[-9, ], data$y[-9, ])))
  expect_equal(rownames(fitted(dropped))[9], "10")
  expect_equal(which(is.na(quietly(predict(dropped, data$x))[, "a"])), 9)
})

test_that("bad input is a condition in R's own terms", {
  x <- problem()$x
  y <- problem()$y
  expect_refusal(regweave(x, y[-1, ]), "x has 150 rows but y has 149")
  expect_refusal(regweave(replace(x, 152, Inf), y), "row 2, column 2")
  expect_refusal(regweave(x, y, lamda_w = 1), "\"lambda_w\"")
  expect_refusal(regweave(x, y, lambda_w = -1), "`lambda_w`")
  expect_refusal(regweave(x, y, coefs = 1.5), "`coefs` is 1.5")
  expect_refusal(regweave(x, y, coefs = NA), "`coefs`")
  expect_refusal(regweave(x, y, normal_scores = 1), "TRUE or FALSE")
  expect_refusal(regweave(x, y, "ridge"), "one of iht")
  expect_refusal(regweave(x, y, keep = 31), "from 1 to 30")
  expect_refusal(regweave(x, y, keep = "g99"), "g99")
  expect_refusal(regweave(x, y, group = 1:3), "`group` has 3 values")
  expect_refusal(regweave(x[, c(1, 1, 2)], y), "more than one column named \"g1\"")
  expect_refusal(regweave(x, data.frame(y, name = "u")), "y, column \"name\"")
  expect_refusal(regweave(data.frame(x, id = paste(1:150)), y), "as ids do")
  expect_refusal(regweave(x[0, ], y[0, ]), "no rows")
  expect_refusal(regweave(x), "both `x` and `y`")
  expect_refusal(predict(regweave(x, y), x[, -3]), "\"g3\"")
  expect_refusal(predict(regweave(x, y), new_data = x), "\"new_data\"")
})

test_that("doubts are warnings", {
  data <- problem()
  rownames(data$x) <- paste0("s", 1:150)
  rownames(data$y) <- paste0("s", c(2, 1, 3:150))
  expect_warning(regweave(data$x, data$y, coefs = 2), "another order", class = "regweave_warning")
  wild <- replace(problem()$y, 5, 1e6)
  expect_match(capture_warnings(regweave(data$x, wild)), "y, row 5, column \"a\"", all = FALSE)
})

test_that("an option that is spelled as the command or Python spells it gets R's spelling", {
  x <- problem()$x
  y <- problem()$y
  expect_refusal(regweave(x, y, no_background = TRUE), "use `background = FALSE`")
  expect_refusal(regweave(x, y, missing_code = -9), "use `missing_codes`")
  expect_refusal(regweave(x, y, n_jobs = 1), "use `threads`")
  expect_refusal(regweave(mpg ~ wt, mtcars, `time-ordered` = TRUE), "use `time_ordered`")
  expect_refusal(regweave(mpg ~ wt, mtcars, na_action = na.omit), "use `na.action`")
  expect_refusal(regweave(mpg ~ cyl, mtcars, factor = "cyl"), "factor()")
  expect_refusal(map_loci(x, y, no_prior = TRUE), "use `learn_prior = FALSE`")
  expect_refusal(predict(regweave(x, y), x, y = y), "use `known`")
  expect_refusal(predict(regweave(x, y), x = x), "use `newdata`")
})

test_that("what is said of a file names no flag of the command", {
  data <- problem()
  path <- tempfile(fileext = ".csv")
  write.csv(data.frame(id = 1001:1150, data$x), path, row.names = FALSE)
  expect_match(capture_messages(regweave(path, data$y)), "as ids; to read the file another way", all = FALSE)
  writeLines(c("a,b,c", "1,2,3", "1,2", "3,4,5"), path)
  expect_refusal(regweave(path, 1:3), "not 3; to read the file another way")
})
