# The rows that a formula's `subset` and `na.action` leave.

# The numbers of the rows that `subset` picks from a model frame, by a condition, by number or by name.
subset_rows <- function(frame, subset) {
  rows <- seq_len(nrow(frame))
  if (is.null(subset)) return(rows)
  if (is.logical(subset)) {
    if (length(subset) > length(rows) || length(rows) %% max(length(subset), 1) != 0) {
      fail("`subset` has ", length(subset), " values, and the data have ", length(rows), " rows")
    }
    return(rows[subset & !is.na(subset)])
  }

  if (!is.numeric(subset) && !is.character(subset)) fail("`subset` must be a condition, or rows' numbers or names")
  rows <- if (is.character(subset)) match(subset, rownames(frame)) else rows[subset]
  if (anyNA(rows)) fail("`subset` names a row that the data do not have")
  rows
}

# What `subset` and `na_action` leave of a model frame: the `frame`, the numbers of its `rows`, and the record of the
# rows `omitted` for their gaps. `others` are the further tables that have a row for each of the frame's.
chosen_rows <- function(frame, others, subset, na_action) {
  others <- Filter(Negate(is.null), others)
  for (name in names(others)) {
    if (NROW(others[[name]]) != nrow(frame)) {
      fail("`", name, "` has ", NROW(others[[name]]), " values, and the data have ", nrow(frame), " rows")
    }
  }

  rows <- subset_rows(frame, subset)
  if (!is.null(subset)) frame <- frame[rows, , drop = FALSE]
  omitted <- NULL
  if (!is.null(na_action)) {
    variables <- seq_along(frame)
    # Two further columns hold each row's number, and a gap if the row has one in another table.
    frame[["(row)"]] <- rows
    frame[["(others)"]] <- numeric(length(rows))
    for (table in others) frame[["(others)"]][!has_no_gap(table)[rows]] <- NA

    frame <- match.fun(na_action)(frame)
    omitted <- attr(frame, "na.action")
    rows <- frame[["(row)"]]
    frame <- frame[variables]
  }

  if (length(rows) == 0) fail("no rows are left after `subset` and `na.action`")
  if (length(omitted) > 0) message("`na.action` left out ", counted(length(omitted), "row"), " with missing values")
  list(frame = frame, rows = rows, omitted = omitted)
}

has_no_gap <- function(table) {
  stats::complete.cases(if (isS4(table)) as.matrix(table) else table)
}

# These rows of a table. If it had no row names, it gets none.
rows_of <- function(table, rows) {
  if (is.null(dim(table))) return(table[rows])
  part <- table[rows, , drop = FALSE]
  if (is.null(row_ids(table))) rownames(part) <- NULL
  part
}

# Marks a table's rows with the numbers that they had in the caller's data, for messages.
numbered <- function(table, rows) {
  if (!is.null(table)) structure(table, row_numbers = rows)
}
