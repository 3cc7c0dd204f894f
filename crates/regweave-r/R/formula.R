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
  structure(x, row.names = attr(frame, "row.names"), contrasts = attr(design, "contrasts"))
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

# lintr takes this for a method only in the file that has the generic.
regweave.formula <- function(formula, data = NULL, ..., group = NULL) { # nolint: object_name_linter.
  if (is.matrix(data)) data <- as.data.frame(data)
  if (is_path(group) && group %in% names(data)) {
    name <- group
    group <- data[[name]]
    if (!name %in% all.vars(formula)) data[[name]] <- NULL
  }

  frame <- stats::model.frame(formula, data, na.action = stats::na.pass)
  terms <- attr(frame, "terms")
  if (attr(terms, "response") == 0) fail("the formula has no responses; write them as in cbind(a, b) ~ .")
  if (attr(terms, "intercept") == 0 || !is.null(attr(terms, "offset"))) {
    fail("the model always has an intercept, and takes no offset")
  }

  # The formula cbind(a, b) ~ 1 asks for the network alone.
  x <- if (length(attr(terms, "term.labels")) > 0) formula_predictors(terms, frame)
  fit <- regweave.default(x, formula_responses(formula, frame, data), ..., group = group)
  fit$call <- as_public(match.call())
  fit$about$one_dimensional <- !is.matrix(frame[[1]])
  if (is.null(x)) return(fit)

  fit$formula <- list(
    terms = stats::delete.response(terms), levels = stats::.getXlevels(terms, frame), contrasts = attr(x, "contrasts")
  )
  fit
}

formula_new_rows <- function(formula, data) {
  frame <- tryCatch(
    stats::model.frame(formula$terms, as.data.frame(data), na.action = stats::na.pass, xlev = formula$levels),
    error = function(condition) fail("newdata: ", conditionMessage(condition))
  )
  formula_predictors(formula$terms, frame, formula$contrasts)
}
