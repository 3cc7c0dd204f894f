test_that("terms and columns of every usual kind are fitted and predicted as by lm()", {
  cars <- transform(
    mtcars, manual = am == 1, day = as.Date("2020-01-01") + 3 * qsec, gears = addNA(replace(gear, gear == 5, NA))
  )
  formulas <- c(
    mpg ~ poly(wt, 2) + I(hp^2), log(mpg) ~ manual * wt, mpg ~ day + scale(hp), mpg ~ gears * wt,
    mpg ~ factor(cyl) / wt, manual ~ cut(wt, c(0, 3, 4, 6)), mpg ~ . - day - gears - manual
  )
  for (formula in formulas) {
    fit <- fit_all(formula, cars)
    expect_equal(fitted(fit), fitted(lm(formula, cars)), tolerance = 1e-6)
    expect_equal(predict(fit, cars[27:32, ]), fitted(fit)[27:32])
  }
})

test_that("subset takes a condition, numbers or names", {
  heavy <- 3
  for (subset in expression(wt > heavy, c(NA, wt[-1] > 2), -(1:5), c(1:20, 1:5), rownames(mtcars)[30:9])) {
    fit <- eval(bquote(regweave(mpg ~ wt, mtcars, subset = .(subset), keep = "wt")))
    expected <- eval(bquote(lm(mpg ~ wt, mtcars, subset = .(subset))))
    expect_equal(residuals(fit), residuals(expected), tolerance = 1e-6)
  }
  expect_refusal(regweave(mpg ~ wt, mtcars, subset = wt > 9), "no rows are left")
  expect_refusal(regweave(mpg ~ wt, mtcars, subset = 1:33), "do not have")
  expect_refusal(regweave(mpg ~ wt, mtcars, subset = rep(TRUE, 31)), "31 values")
  expect_refusal(regweave(Temp ~ Solar.R, airquality, subset = Month > 5), "row 96")
})

test_that("covariates and groups lose the rows that the formula's data lose", {
  fit <- quietly(regweave(
    Temp ~ Wind, airquality, subset = Day > 5, na.action = na.omit, keep = "Wind", covariates = airquality["Ozone"],
    group = "Month"
  ))
  expected <- lm(Temp ~ Wind + Ozone, airquality, subset = Day > 5)
  expect_equal(fitted(fit), fitted(expected), tolerance = 1e-6)
  expect_refusal(regweave(mpg ~ wt, mtcars, subset = 1:20, group = 1:20), "`group` has 20")
})

test_that("na.action omits, excludes or fails as in lm()", {
  for (formula in c(Ozone ~ Solar.R + Wind, cbind(Ozone, Temp) ~ Solar.R)) {
    for (action in list(na.omit, "na.exclude")) {
      fit <- fit_all(formula, airquality, na.action = action)
      expected <- lm(formula, airquality, na.action = action)
      expect_equal(fitted(fit), fitted(expected), tolerance = 1e-6)
      expect_equal(residuals(fit), residuals(expected), tolerance = 1e-6)
      expect_equal(nobs(fit), 111)
      expect_equal(na.action(fit), na.action(expected))
      expect_equal(c(quietly(predict(fit, airquality))), c(unname(predict(expected, airquality))), tolerance = 1e-6)
    }
  }
  expect_error(regweave(Ozone ~ Wind, airquality, na.action = na.fail), "missing values")
})

test_that("a code for a missing value is missing before a term computes with it", {
  coded <- replace(airquality, is.na(airquality), -9)
  fit <- fit_all(Temp ~ I(Ozone^2), coded, missing_codes = -9, missing_x = "drop")
  expect_coefficients(fit, lm(Temp ~ I(Ozone^2), airquality))
  expect_equal(is.na(quietly(predict(fit, coded))), is.na(airquality$Ozone))
})

test_that("formula() and update() work as for lm()", {
  cars <- mtcars[c("mpg", "qsec", "wt", "hp")]
  fit <- quietly(regweave(cbind(mpg, qsec) ~ ., cars, "bayes"))
  expect_equal(formula(fit), formula(lm(cbind(mpg, qsec) ~ ., cars)))
  expect_equal(
    coef(quietly(update(fit, . ~ . - hp, method = "lasso", subset = hp > 70))),
    coef(quietly(regweave(cbind(mpg, qsec) ~ wt, cars[cars$hp > 70, ], "lasso")))
  )
  expect_equal(coef(quietly(regweave(data = cars, method = "bayes", formula = formula(fit)))), coef(fit))

  plain <- quietly(regweave(cars[3:4], cars[1:2]))
  expect_equal(quietly(update(plain, method = "bayes"))$about$method, "bayes")
  expect_refusal(formula(plain), "not made from a formula")
})

test_that("new rows are never replaced by the old ones, or read as another type", {
  size <- as.matrix(mtcars[c("wt", "hp")])
  mileage <- mtcars$mpg
  fit <- quietly(regweave(mileage ~ size))
  expect_equal(predict(fit, list(size = size[1:3, ])), fitted(fit)[1:3], ignore_attr = TRUE)
  expect_refusal(predict(fit, mtcars[1:3, ]), "newdata lacks \"size\"")
  expect_warning(predict(fit, mtcars[32:1, ]), "newdata lacks \"size\"")

  chicks <- quietly(regweave(weight ~ Time * Diet, ChickWeight))
  expect_refusal(predict(chicks, data.frame(Time = 1, Diet = 2)), "Diet")
  dated <- quietly(regweave(mpg ~ day, transform(mtcars, day = as.Date("2020-01-01") + hp)))
  expect_refusal(predict(dated, data.frame(day = as.POSIXct("2020-03-01"))), "holds POSIXct, but held Date")
})

test_that("large whole numbers from data.table keep their values", {
  skip_if_not_installed("bit64")
  cars <- transform(mtcars, hp = bit64::as.integer64(hp))
  expected <- lm(mpg ~ hp, mtcars)
  expect_coefficients(fit_all(mpg ~ hp, cars), expected)
  expect_coefficients(regweave(cars["hp"], cars$mpg, keep = "hp"), expected)
})

test_that("what lm() has and the model lacks is refused by name", {
  expect_refusal(regweave(mpg ~ wt, mtcars, weights = hp), "`weights` are not supported")
  expect_refusal(regweave(mpg ~ wt, mtcars, offset = hp), "subtract it")
  expect_refusal(regweave(mpg ~ wt + offset(hp), mtcars), "subtract it")
  expect_refusal(regweave(mpg ~ wt - 1, mtcars), "intercept")
  expect_refusal(regweave(mtcars[-1], mtcars[1], subset = hp > 99), "`subset` needs a formula")
  expect_refusal(regweave(mtcars, mpg ~ wt), "must be the first argument")
  expect_refusal(model.frame(regweave(mpg ~ wt, mtcars)), "does not hold its data")
})
