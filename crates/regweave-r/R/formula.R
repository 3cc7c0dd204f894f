# From a formula to tables.

# The predictors of a model frame. A factor that is a term by itself stays a factor, so that it is coded
# as in a data frame. Every other term becomes columns of numbers, as in lm().
formula_predictors <- function(terms, frame, contrasts = NULL) {
  design <- stats::model.matrix(terms, frame, contrasts.arg = contrasts)
  labels <- sub("^`(.*)`$", "\\1", attr(terms, "term.labels"))
  is_factor <- vapply(labels, function(label) is_text(frame[[label]]), NA)
  is_number <- c(FALSE, !is_factor)[attr(design, "assign") + 1]

  x <- as.data.frame(design[, is_number, drop = FALSE], optional = TRUE)
  names(x) <- sub("^`([^`]*)`$", "\\1", colnames(design)[is_number])
  x[labels[is_factor]] <- frame[labels[is_factor]]
  term_of_column <- attr(terms, "term.labels")[c(attr(design, "assign")[is_number], which(is_factor))]
  structure(
    x, row.names = .row_names_info(frame, 0L), contrasts = attr(design, "contrasts"), term_of_column = term_of_column
  )
}

# `keep`, with the columns of each term that it names in place of that term.
kept_columns <- function(keep, x) {
  if (!is.character(keep) || is.null(x)) return(keep)
  terms <- attr(x, "term_of_column")
  union(setdiff(keep, terms), names(x)[terms %in% keep])
}

# The data as a formula should see them. A code for a missing value must go before a term computes with it.
formula_data <- function(data, missing_codes) {
  if (!is.list(data)) return(data)
  data <- without_integer64(data)
  codes <- suppressWarnings(as.numeric(as_text(missing_codes)))
  if (length(codes) == 0) return(data)

  for (j in which(vapply(data, is.numeric, NA))) data[[j]][data[[j]] %in% codes] <- NA
  data
}

# The variables of a formula in all the rows, with automatic row names if the data have those.
whole_frame <- function(formula, data, levels = NULL) {
  frame <- stats::model.frame(formula, data, na.action = stats::na.pass, xlev = levels)
  is_automatic <- if (is.data.frame(data)) is.null(row_ids(data)) else is.null(shown_ids(frame))
  if (is_automatic) rownames(frame) <- NULL
  frame
}

# The responses, each named as it is written if it has no name of its own.
formula_responses <- function(formula, frame, data) {
  y <- frame[[1]]
  left <- formula[[2]]
  parts <- if (is.call(left) && identical(left[[1]], quote(cbind))) as.list(left)[-1] else list(left)
  for (part in parts) {
    # cbind() would turn a factor into its codes without a word.
    if (is_text(eval(part, data, environment(formula)))) fail("the response ", deparse1(part), " is not numeric")
  }

  if (!is.matrix(y)) return(stats::setNames(frame[1], deparse1(left)))
  if (length(parts) == ncol(y)) {
    given <- if (is.null(colnames(y))) character(ncol(y)) else colnames(y)
    colnames(y) <- ifelse(nzchar(given), given, vapply(parts, deparse1, ""))
  }
  y
}

check_terms <- function(terms) {
  if (attr(terms, "response") == 0) fail("the formula has no responses; write them as in cbind(a, b) ~ .")
  if (attr(terms, "intercept") == 0) fail("the model always has an intercept")
  if (!is.null(attr(terms, "offset"))) fail(advice_on_lm[["offset"]])
}

# lintr takes this for a method only in the file that has the generic, and `na.action` is named as in lm().
# nolint start: object_name_linter.
regweave.formula <- function(formula, data = NULL, method = "iht", ..., subset = NULL, na.action = NULL, keep = NULL,
                             covariates = NULL, group = NULL, missing_x = NULL, missing_codes = NULL, baseline = NULL) {
  # nolint end
  check_options(dots_names(...), regweave.formula, regweave.default)
  check_choice(baseline, "baseline", c("alphabetical", "first"))
  if (is.matrix(data)) data <- as.data.frame(data)
  subset <- eval(substitute(subset), data, environment(formula))
  if (is_path(group) && group %in% names(data)) {
    name <- group
    group <- data[[name]]
    if (!name %in% all.vars(formula)) data[[name]] <- NULL
  }
  if (is_path(group)) fail("`group` names ", quoted(group), ", which is no column")

  data <- formula_data(data, missing_codes)
  frame <- whole_frame(formula, data)
  terms <- attr(frame, "terms")
  check_terms(terms)

  covariates <- formula_data(covariate_frame(covariates), missing_codes)
  chosen <- chosen_rows(frame, list(covariates = covariates, group = group), subset, na.action)
  frame <- structure(chosen$frame, terms = terms)
  rows <- chosen$rows

  # The formula cbind(a, b) ~ 1 asks for the network alone.
  x <- NULL
  if (length(attr(terms, "term.labels")) > 0) {
    frame <- with_baselines(frame, terms, baseline, missing_x)
    x <- formula_predictors(terms, frame, baseline_contrasts(frame))
  }
  y <- formula_responses(formula, frame, data)

  fit <- regweave.default(
    numbered(x, rows), numbered(y, rows), method, ...,
    keep = kept_columns(keep, x), covariates = numbered(rows_of(covariates, rows), rows), group = group[rows],
    missing_x = missing_x, missing_codes = missing_codes, baseline = baseline
  )
  fit$call <- as_public(match.call())
  fit$about$one_dimensional <- !is.matrix(frame[[1]])
  fit$terms <- terms
  fit$na.action <- chosen$omitted
  # As in lm(), a new row with a gap is then predicted as NA.
  if (is.null(missing_x) && !is.null(na.action)) fit$missing_x <- "drop"
  if (is.null(x)) return(fit)

  fit$formula <- list(
    terms = stats::delete.response(terms), levels = stats::.getXlevels(terms, frame), contrasts = attr(x, "contrasts"),
    missing_codes = missing_codes, time_units = time_units(frame[-1])
  )
  fit
}

formula.regweave <- function(x, ...) {
  if (!is.null(x[["terms"]])) return(stats::formula(x[["terms"]]))
  if (is.null(x[["formula"]])) fail("this fit was not made from a formula, or was read from a model file")

  # An older fit holds only the right side, so the responses come from its call.
  written <- x$call$formula
  if (!is.call(written) || !identical(written[[1]], quote(`~`))) fail("this fit is too old to hold its whole formula")
  right <- stats::formula(x$formula$terms)
  stats::as.formula(call("~", written[[2]], right[[2]]), environment(right))
}

# The default method would return the bytes of the model, which have the name that lm() gives its frame.
model.frame.regweave <- function(formula, ...) {
  fail("a fit does not hold its data; use model.frame(formula(fit), data)")
}

formula_new_rows <- function(formula, data) {
  if (!is.list(data)) data <- as.data.frame(data)
  data <- formula_data(data, formula$missing_codes)
  frame <- tryCatch(
    whole_frame(formula$terms, data, formula$levels),
    error = function(condition) fail("newdata: ", conditionMessage(condition))
  )

  check_variables(formula$terms, data, nrow(frame))
  check_types(formula, frame)
  formula_predictors(formula$terms, frame, formula$contrasts)
}

# For each column of dates, times or durations, what its numbers count.
time_units <- function(frame) {
  unlist(lapply(frame, function(column) {
    if (inherits(column, "difftime")) units(column) else intersect(class(column), c("Date", "POSIXct"))
  }))
}

# Refuses a variable of the new rows that would become other numbers than it did in the fit.
check_types <- function(formula, frame) {
  for (name in names(frame)) {
    was_text <- name %in% names(formula$levels)
    if (is_text(frame[[name]]) != was_text) {
      fail("newdata: ", quoted(name), " holds ", class(frame[[name]])[1], ", but was ", if (!was_text) "not ",
           "a factor in the fit")
    }
  }

  units <- time_units(frame)
  for (name in intersect(names(units), names(formula$time_units))) {
    fitted <- formula$time_units[[name]]
    if (units[[name]] != fitted) fail("newdata: ", quoted(name), " holds ", units[[name]], ", but held ", fitted)
  }
}

# A variable that the new rows lack is looked up where the formula was written, and there it holds the old rows.
check_variables <- function(terms, data, rows) {
  absent <- setdiff(all.vars(attr(terms, "predvars")), names(data))
  has_rows <- vapply(absent, function(name) rows > 1 && NROW(get0(name, environment(terms))) == rows, NA)
  if (!any(has_rows)) return()

  text <- paste0("newdata lacks ", quoted(absent[has_rows]))
  if (is.data.frame(data) && nrow(data) != rows) fail(text)
  warn(text, ", so the values were taken from where the formula was written")
}
