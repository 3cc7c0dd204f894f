# The order of a factor's levels. The first is its baseline, which has no coefficient.

# The levels that occur in a column, in alphabetical order or, for the baseline "first", in the order that lm() has.
levels_of <- function(column, baseline) {
  levels <- setdiff(levels(droplevels(as.factor(column))), "")
  # This is the order of the command, which is the same in every locale.
  if (identical(baseline, "first")) levels else levels[order(as_text(levels), method = "radix")]
}

# Says where these columns of text are coded otherwise than lm() would code them.
tell_of_coding <- function(columns, baseline) {
  has_contrasts <- vapply(columns, function(column) is.ordered(column) || !is.null(attr(column, "contrasts")), NA)
  has_contrasts <- has_contrasts | !identical(unname(getOption("contrasts"))[1], "contr.treatment")
  if (any(has_contrasts)) {
    message("each level is compared with a baseline, so the contrasts of ", quoted(names(columns)[has_contrasts]),
            " are not used")
  }
  if (!is.null(baseline)) return()

  taken <- vapply(columns, function(column) levels_of(column, "alphabetical")[1], "")
  first <- vapply(columns, function(column) levels_of(column, "first")[1], "")
  differs <- which(taken != first)
  if (length(differs) > 0) {
    message("the baseline of ", quoted(names(columns)[differs]), " is ", quoted(taken[differs]), ", by the alphabet; ",
            "to take ", quoted(first[differs]), " as lm() does, set `baseline = \"first\"`")
  }
}

# For the factors of these tables, the orders that the Rust code must be told. It knows the alphabetical one.
level_orders <- function(tables, baseline) {
  frames <- Filter(is.data.frame, unname(tables))
  columns <- Filter(is_text, do.call(c, lapply(frames, as.list)))
  if (length(columns) == 0) return(NULL)

  tell_of_coding(columns, baseline)
  if (!identical(baseline, "first")) return(NULL)
  orders <- lapply(columns, function(column) as.list(as_text(levels_of(column, baseline))))
  stats::setNames(orders, as_text(names(columns)))
}

# A model frame whose factors have their baselines first, so that interactions are coded as main effects are.
with_baselines <- function(frame, terms, baseline, missing_x) {
  predictors <- which(rowSums(attr(terms, "factors")) > 0)
  factors <- predictors[vapply(frame[predictors], is_text, NA)]

  # A level that occurs only in rows that will be dropped cannot be the baseline.
  is_fitted <- rep(TRUE, nrow(frame))
  if (identical(missing_x, "drop")) {
    for (column in frame[predictors]) {
      is_present <- if (is_text(column)) nzchar(as_text(column)) else stats::complete.cases(column)
      if (any(is_present)) is_fitted <- is_fitted & is_present
    }
  }
  tell_of_coding(frame[is_fitted, factors, drop = FALSE], baseline)

  for (j in factors) {
    levels <- levels_of(frame[[j]][is_fitted], baseline)
    # model.matrix() refuses a factor of one level.
    if (length(levels) < 2) levels <- union(levels, levels(as.factor(frame[[j]])))
    frame[[j]] <- factor(frame[[j]], levels, exclude = NULL, ordered = FALSE)
  }
  frame
}

# The contrasts that compare each level with the first, whatever the session's options are.
baseline_contrasts <- function(frame) {
  is_coded <- vapply(frame, function(column) is_text(column) || is.logical(column) && !is.matrix(column), NA)
  if (any(is_coded[-1])) lapply(frame[-1][is_coded[-1]], function(column) "contr.treatment")
}
