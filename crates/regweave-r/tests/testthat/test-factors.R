test_that("a factor has one baseline, in main effects as in interactions", {
  formula <- breaks ~ wool * tension
  alphabetical <- transform(warpbreaks, tension = as.character(tension))
  expect_coefficients(fit_all(formula, warpbreaks), lm(formula, alphabetical))

  first <- fit_all(formula, warpbreaks, baseline = "first")
  expect_coefficients(first, lm(formula, warpbreaks))
  expect_equal(predict(first, alphabetical[54:50, ]), predict(lm(formula, warpbreaks), warpbreaks[54:50, ]))
})

test_that("a message names the argument where lm() has another baseline", {
  hint <- "is \"H\", by the alphabet; to take \"L\" as lm() does, set `baseline = \"first\"`"
  hints <- function(...) sum(grepl(hint, capture_messages(suppressWarnings(regweave(...))), fixed = TRUE))
  expect_equal(hints(breaks ~ tension, warpbreaks), 1)
  expect_equal(hints(warpbreaks[-1], warpbreaks[1]), 1)
  expect_equal(hints(breaks ~ wool, warpbreaks, covariates = warpbreaks[3]), 1)
  expect_equal(hints(breaks ~ wool, warpbreaks), 0)
  expect_equal(hints(breaks ~ tension, warpbreaks, baseline = "alphabetical"), 0)
})

test_that("the first level is the baseline in tables, covariates and model files too", {
  expected <- lm(breaks ~ wool + tension, warpbreaks)
  fit <- quietly(regweave(warpbreaks[-1], warpbreaks$breaks, baseline = "first"))
  expect_coefficients(fit, expected)
  beside <- quietly(regweave(breaks ~ wool, warpbreaks, covariates = warpbreaks[3], baseline = "first"))
  expect_coefficients(beside, expected)

  path <- tempfile()
  write_regweave(fit, path)
  expect_equal(predict(read_regweave(path), warpbreaks), unname(fitted(expected)))
})

test_that("the baseline is a level that is fitted", {
  formula <- breaks ~ wool * tension
  expected <- lm(formula, warpbreaks, subset = tension != "L")
  fit <- quietly(regweave(formula, warpbreaks, subset = tension != "L", keep = "wool:tension", baseline = "first"))
  expect_coefficients(fit, expected)

  gappy <- transform(warpbreaks, wool = replace(wool, tension == "L", NA))
  expect_coefficients(fit_all(formula, gappy, missing_x = "drop", baseline = "first"), expected)
})

test_that("a level at which a response is always missing gets a warning", {
  air <- transform(airquality, Ozone = replace(Ozone, Month == 5, NA), Month = factor(Month))
  expect_warning(suppressMessages(regweave(Ozone ~ Month, air)), "no value at the level \"5\" of \"Month\"")
  expect_coefficients(quietly(regweave(Ozone ~ Month, air, subset = Month != 5)), lm(Ozone ~ Month, air))
})

test_that("ordered factors and other contrasts are compared with a baseline, with a message", {
  formula <- breaks ~ wool * tension
  expected <- lm(formula, warpbreaks)
  ordered <- transform(warpbreaks, tension = as.ordered(tension))
  expect_coefficients(fit_all(formula, ordered, baseline = "first"), expected)
  expect_match(capture_messages(regweave(breaks ~ tension, ordered)), "contrasts of \"tension\"", all = FALSE)

  old <- options(contrasts = c("contr.sum", "contr.poly"))
  on.exit(options(old))
  expect_coefficients(fit_all(formula, warpbreaks, baseline = "first"), expected)
})

test_that("a model of kept predictors is not said to have no coefficients", {
  expect_length(capture_warnings(suppressMessages(regweave(breaks ~ tension, warpbreaks))), 0)
  noisy <- transform(warpbreaks, noise = sin(1:54))
  expect_warning(suppressMessages(regweave(breaks ~ tension + noise, noisy)), "kept predictors alone")
})

test_that("numbers that look like codes get advice in R's terms", {
  set.seed(1)
  sites <- data.frame(site = rep(1:6, 30))
  sites$y <- c(0, 5, -3, 4, 0, 2)[sites$site] + rnorm(180)
  expect_warning(regweave(y ~ site, sites, keep = "site"), "factor(site)", fixed = TRUE)
  expect_coefficients(fit_all(y ~ factor(site), sites), lm(y ~ factor(site), sites))
})

test_that("a stored fit whose interactions have another baseline predicts as it did", {
  stored <- readRDS(test_path("fixtures", "interaction-v1.rds"))
  expect_equal(predict(stored$fit, warpbreaks), stored$predicted)
  expect_equal(formula(stored$fit), breaks ~ wool * tension, ignore_attr = TRUE)
})
