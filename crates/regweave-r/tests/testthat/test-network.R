# Five columns, in which b follows a, and d follows c.
one_table <- function() {
  set.seed(1)
  y <- matrix(rnorm(2000), 400, dimnames = list(NULL, letters[1:5]))
  y[, c("b", "d")] <- y[, c("b", "d")] + y[, c("a", "c")]
  y
}

edge_names <- function(fit) {
  sort(paste0(edges(fit)[[1]], edges(fit)[[2]]))
}

test_that("one table gives its network, and no word of predictors", {
  y <- one_table()
  fit <- regweave(y = y, stability = 10)
  expect_equal(edge_names(fit), c("ab", "cd"))
  expect_equal(precision(regweave(cbind(a, b, c, d, e) ~ 1, y)), precision(fit))
  expect_false(any(grepl("predictor|coefficient", capture.output(summary(fit)))))
  expect_refusal(regweave(y = y, coefs = 3), "needs predictors")
})

test_that("the network predicts some columns from the others", {
  y <- one_table()
  fit <- regweave(y = y)
  filled <- quietly(predict(fit, known = y[, c("a", "c")]))
  expect_lt(mean(abs(filled[, "b"] - y[, "a"])), 0.2)
  expect_refusal(predict(fit, y), "`known`")
})

test_that("covariates remove the edges that a batch makes", {
  batch <- rep(c("early", "late"), 200)
  y <- one_table() + 3 * (batch == "late")
  expect_gt(nrow(edges(regweave(y = y))), 2)

  fit <- regweave(y = y, covariates = batch)
  expect_equal(edge_names(fit), c("ab", "cd"))
  expect_lt(max(abs(predict(fit, covariates = batch[1:2])[, "e"] - c(0, 3))), 0.3)
})
