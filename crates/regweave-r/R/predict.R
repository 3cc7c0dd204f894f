# Predictions and forecasts.

# The columns of a data frame that the model uses. Others are ignored, whatever they hold.
needed_columns <- function(data, about) {
  if (!is.data.frame(data) || !about$named_predictors) return(data)
  is_used <- as_text(names(data)) %in% c(about$predictors, about$factors) | vapply(data, is.matrix, NA)
  # Without any of them, the error should show what the table does have.
  if (any(is_used)) data[is_used] else data[!vapply(data, is_text, NA)]
}

new_predictors <- function(data, origin, prefix, about, missing_x) {
  data <- needed_columns(data, about)
  factors <- if (is.data.frame(data)) intersect(as_text(names(data)), as.character(about$factors))
  as_predictors(data, origin, prefix, as.character(factors), missing_x)
}

# The means, with any intervals. `rows` has the result's row for each row to return, and NA for one that was dropped.
collected <- function(fit, result, rows, ids) {
  tell(result$remarks)
  parts <- lapply(c(result["fit"], result$spread), function(part) {
    shaped(fit, structure(part[rows, , drop = FALSE], dimnames = list(ids, fit$about$responses)))
  })
  if (is.null(result$spread)) parts$fit else parts
}

# For a model whose only predictors are covariates, those take the place of x.
predict_without_x <- function(fit, known, covariates, request) {
  if (!isTRUE(fit$about$only_covariates)) fail("`newdata` is needed")
  if (!is.null(known) && is.null(dim(known)) && length(fit$about$responses) > 1) known <- t(known)

  if (length(fit$about$predictors) > 0) {
    if (is.null(covariates)) fail("`covariates` are needed, since the model was fitted with them")
    return(predict_rows(fit, covariate_frame(covariates), known, NULL, request))
  }
  if (!is.null(covariates)) fail("the model was fitted without `covariates`")
  no_columns <- data.frame(row.names = seq_len(NROW(known)))
  if (!is.null(shown_ids(known))) row.names(no_columns) <- make.unique(shown_ids(known))
  predict_rows(fit, no_columns, known, NULL, request)
}

predict_rows <- function(fit, x, known, covariates, request) {
  if (!is.null(fit$formula)) x <- formula_new_rows(fit$formula, x)
  # A vector is one row, as x[1, ] gives it.
  if (is.numeric(x) && is.null(dim(x)) && length(fit$about$predictors) > 1) x <- t(x)
  tables <- list(x = new_predictors(x, "x", "x", fit$about, request$missing_x))
  tables$x$origin <- "newdata"

  if (!is.null(covariates)) {
    covariates <- covariate_frame(covariates)
    tables$covariates <- new_predictors(covariates, "covariates", "c", fit$about, request$missing_x)
  }
  if (!is.null(known)) {
    if (is.null(dim(known)) && length(fit$about$responses) > 1) known <- t(known)
    tables$known <- as_table(known, "known", "y")
  }
  tables <- paired(tables, list(x = x, covariates = covariates, known = known), request$by_position)

  result <- native("predict", model_of(fit), tables, request)
  if (is_path(x)) {
    rows <- seq_along(result$rows$numbers)
    ids <- if (length(result$rows$ids) > 0) result$rows$ids
  } else {
    rows <- match(seq_len(NROW(x)), result$rows$numbers)
    ids <- shown_ids(x)
  }
  collected(fit, result, rows, ids)
}

forecast_rows <- function(fit, history, group, request) {
  if (is.null(group) && isTRUE(fit$about$group %in% names(history))) group <- fit$about$group
  if (!is.null(group) && is.null(fit$about$group)) fail("`group` needs a model that was fitted with groups")
  grouped <- split_group(history, group)
  table <- with_group(as_series(grouped$data, "newdata"), fit$about$group, grouped$group)
  result <- native("forecast", model_of(fit), list(y = table), request)
  ids <- paste0(rep(result$rows$groups, each = request$steps), "+", seq_len(request$steps))
  collected(fit, result, seq_along(ids), ids)
}

predict.regweave <- function(object, newdata, known = NULL, covariates = NULL, interval = FALSE, level = 0.9,
                             steps = 1, group = NULL, missing_x = object$missing_x, by_position = FALSE, newx,
                             ...) {
  check_names(dots_names(...), predict.regweave)
  if (is.character(interval)) interval <- check_choice(interval, "interval", c("none", "prediction")) != "none"
  check_number(level, "level")
  if (!missing(newx)) newdata <- newx
  request <- list(
    level = if (check_switch(interval, "interval")) level, steps = check_count(steps, "steps"),
    missing_x = check_choice(missing_x, "missing_x", c("error", "drop", "mean")),
    by_position = check_switch(by_position, "by_position")
  )
  is_plain <- is.null(known) && is.null(covariates)
  if (missing(newdata) || is.null(newdata)) {
    if (!missing(steps) || interval && is_plain) fail("`newdata` is needed")
    return(if (is_plain) fitted(object) else predict_without_x(object, known, covariates, request))
  }
  if (length(object$about$predictors) == 0) fail("the model has no predictors, so give the new rows as `known`")
  if (is.null(object$about$series)) {
    if (!missing(steps) || !is.null(group)) fail("`steps` and `group` need a model that was fitted with `lags`")
    return(predict_rows(object, newdata, known, covariates, request))
  }
  if (!is_plain) fail("a forecast takes neither `known` nor `covariates`")
  forecast_rows(object, newdata, group, request)
}
