# Fitting.

regweave <- function(x, ...) {
  # A formula that is given by name need not come first.
  if (missing(x) && "formula" %in% ...names()) UseMethod("regweave", ~1)
  UseMethod("regweave")
}

# What to say of the arguments of lm() that a method does not have.
advice_on_lm <- c(
  weights = "`weights` are not supported: every row counts the same",
  offset = "the model takes no `offset`; subtract it from the responses",
  contrasts = "`contrasts` are not supported: each level is compared with the one that `baseline` chooses",
  subset = "`subset` needs a formula; take those rows from `x` and `y`",
  na.action = "`na.action` needs a formula; to drop the rows that lack a predictor, set `missing_x = \"drop\"`",
  formula = "the formula must be the first argument, and the data frame must be `data`",
  data = "`data` needs a formula, as in regweave(cbind(a, b) ~ ., data)"
)

# Refuses any of the `given` names that is neither an option of the solver nor an argument of these methods.
check_options <- function(given, ...) {
  of_lm <- intersect(given, names(advice_on_lm))
  if (length(of_lm) > 0) fail(advice_on_lm[[of_lm[1]]])
  check_names(given, ..., takes_options = TRUE)
}

as_public <- function(call) {
  call[[1]] <- quote(regweave)
  # do.call() puts the data themselves into the call, where they would be printed and saved.
  is_data <- vapply(call, function(part) !is.language(part) && length(part) > 100 || is.list(part) || isS4(part), NA)
  call[is_data] <- list(quote(`<data>`))
  call
}

# The names of the predictors that `keep` gives by name, by position or as a mask.
kept_names <- function(keep, x, table) {
  if (is.null(keep) || is_text(keep)) return(as_text(keep))
  if (is_path(x)) fail("`keep` must hold names, since x is a file")
  names <- if (is.data.frame(x)) as_text(names(x)) else table$names
  if (is.null(names)) names <- paste0("x", seq_len(NCOL(x)))
  if (is.logical(keep) && length(keep) == length(names) && !anyNA(keep)) return(names[keep])
  if (!is.numeric(keep) || !all(keep %in% seq_along(names))) {
    fail("`keep` must hold names, positions from 1 to ", length(names), ", or TRUE or FALSE for each column")
  }
  names[keep]
}

covariate_table <- function(covariates, missing_x) {
  if (!is.null(covariates)) as_predictors(covariates, "covariates", "c", text_columns(covariates), missing_x)
}

network_tables <- function(y, covariates, keep, missing_x, by_position) {
  if (length(keep) > 0) fail("`keep` names columns of `x`; to adjust the network of `y`, give `covariates`")
  tables <- list(y = as_table(y, "y", "y"))
  tables$covariates <- covariate_table(covariates, missing_x)
  list(tables = paired(tables, list(y = y, covariates = covariates), by_position))
}

regression_tables <- function(x, y, covariates, keep, missing_x, by_position) {
  factors <- text_columns(x)
  tables <- list(x = as_predictors(x, "x", "x", factors, missing_x), y = as_table(y, "y", "y"))
  tables$covariates <- covariate_table(covariates, missing_x)
  tables <- paired(tables, list(x = x, y = y, covariates = covariates), by_position)

  keep <- kept_names(keep, x, tables$x)
  for (name in factors) {
    if (length(unique(tables$x$texts[[name]])) == nrow(x) && nrow(x) > 2) {
      fail("x, column ", quoted(name), ": differs in every row, as ids do; make it the row names, or remove it")
    }
  }
  unasked <- setdiff(factors, keep)
  if (length(unasked) > 0) message("x: factors always stay in the model, so ", quoted(unasked), " will")
  list(tables = tables, keep = union(keep, factors))
}

regweave.default <- function(x, y, method = "iht", ..., keep = NULL, covariates = NULL, group = NULL,
                             missing_x = NULL, missing_codes = NULL, by_position = FALSE, folds = NULL,
                             time_ordered = FALSE, lags = NULL, log_returns = FALSE, date_order = NULL,
                             baseline = NULL, verbose = interactive()) {
  check_options(dots_names(...), regweave.default)
  options <- list(method = method, ...)
  check_choice(baseline, "baseline", c("alphabetical", "first"))
  check_switch(log_returns, "log_returns")
  check_choice(missing_x, "missing_x", c("error", "drop", "mean"))
  check_series(missing(x), missing(y), lags, log_returns, list(keep, covariates))

  if (missing(x)) x <- NULL
  if (!missing(y) && inherits(y, "formula")) fail(advice_on_lm[["formula"]])
  covariates <- covariate_frame(covariates)
  if (!is.null(lags)) {
    if (missing(y)) y <- x
    grouped <- split_group(y, group)
    given <- list(tables = list(y = as_series(grouped$data, "y")))
  } else if (is.null(x)) {
    grouped <- split_group(y, group)
    given <- network_tables(grouped$data, covariates, keep, missing_x, by_position)
    given$levels <- level_orders(list(covariates), baseline)
  } else {
    grouped <- split_group(x, group)
    given <- regression_tables(grouped$data, y, covariates, keep, missing_x, by_position)
    given$levels <- level_orders(list(grouped$data, covariates), baseline)
  }
  given$tables$y <- with_group(given$tables$y, grouped$name, grouped$group)

  request <- list(
    tables = list(
      keep = as.list(given$keep), levels = given$levels, missing_x = missing_x,
      missing_codes = as.list(as_text(missing_codes)), group = grouped$name,
      date_order = check_choice(date_order, "date_order", c("dmy", "mdy", "ymd"))
    ),
    series = if (!is.null(lags)) list(lags = check_count(lags, "lags"), log_returns = log_returns),
    folds = check_count(folds, "folds"), time_ordered = check_switch(time_ordered, "time_ordered"),
    by_position = check_switch(by_position, "by_position"), one_dimensional = is.null(dim(y))
  )
  check_switch(verbose, "verbose")
  result <- watched(function(attend) native("fit", given$tables, request, options, attend), verbose)

  fit <- new_fit(result$model)
  ids <- fitted_ids(x, y, result$rows, is_series = !is.null(lags))
  for (part in c("fitted", "residuals")) {
    fit[[part]] <- structure(result[[part]], dimnames = list(ids, fit$about$responses))
  }
  fit$views <- result$views
  fit$call <- as_public(match.call())
  fit$missing_x <- missing_x
  fit$remarks <- result$remarks
  tell(result$remarks)
  fit
}

# The row names of the fitted values: those of y, or else those of x. Rows without names get their numbers if
# any were left out or moved.
fitted_ids <- function(x, y, rows, is_series) {
  if (!is.null(attr(y, "row_numbers"))) rows <- which(attr(y, "row_numbers") %in% rows)
  ids <- shown_ids(y)
  # Names in text say more than integers, which may be mere row numbers.
  if (!is_series && !is_path(x) && (is.null(ids) || has_integer_names(y) && !is.null(shown_ids(x)))) ids <- shown_ids(x)
  if (is.null(ids) && !identical(rows, seq_len(NROW(y)))) ids <- seq_len(NROW(y))
  ids[rows]
}

check_series <- function(lacks_x, lacks_y, lags, log_returns, kept) {
  if (is.null(lags) && lacks_y) {
    fail("both `x` and `y` are needed, or `y = ` alone for the network of one table, or one series and `lags`")
  }
  if (is.null(lags) && log_returns) fail("`log_returns` needs `lags`")
  if (!is.null(lags) && (lacks_x == lacks_y || any(lengths(kept) > 0))) {
    fail("with `lags`, give one table of series, and neither `keep` nor `covariates`")
  }
}

# `group` has a value for each row, or names a column of `data`, which is then taken out.
split_group <- function(data, group) {
  if (!is_path(group)) return(list(data = data, group = group, name = if (!is.null(group)) "group"))
  if (!is.data.frame(data) || !group %in% names(data)) fail("`group` names ", quoted(group), ", which is no column")
  list(data = data[names(data) != group], group = data[[group]], name = as_text(group))
}
