# Row names, and how the rows of several tables pair.
#
# The integer row names of a data frame may be ids, as read.table() gives them, or row numbers that are left over from
# sorting or subsetting. R does not record which, so they are judged by how well they match the other table's ids.

# Row names are certainly ids if row numbers would match so many ids with a lower probability than this.
chance_of_ids <- 1e-6
# Otherwise they are taken for ids if they pair this share of the smaller table.
share_of_ids <- 0.8

# The row names, unless they are automatic.
row_ids <- function(table) {
  if (is.data.frame(table) && .row_names_info(table) < 0) return(NULL)
  if (is.null(dim(table))) names(table) else rownames(table)
}

has_integer_names <- function(table) {
  is.data.frame(table) && .row_names_info(table) > 0 && is.integer(attr(table, "row.names"))
}

# The row names that a result should have: none that only count the rows.
shown_ids <- function(table) {
  only_counts <- has_integer_names(table) && identical(attr(table, "row.names"), seq_len(nrow(table)))
  if (!only_counts) row_ids(table)
}

# The `tables`, ready to be paired. `given` has the same tables as the caller gave them. If the first is a file, rows
# pair by id, and otherwise in order.
paired <- function(tables, given, by_position) {
  check_switch(by_position, "by_position")
  if (is_path(given[[1]])) return(with_ids(tables, given, by_position))

  for (table in tables[-1]) {
    if (table$shape[1] != tables[[1]]$shape[1]) {
      fail(tables[[1]]$origin, " has ", tables[[1]]$shape[1], " rows but ", table$origin, " has ", table$shape[1])
    }
  }

  ids <- lapply(given[names(tables)], row_ids)
  named <- names(tables)[lengths(ids) > 0 & !by_position]
  for (name in named[-1]) {
    check_order(ids[[named[1]]], tables[[named[1]]]$origin, ids[[name]], tables[[name]]$origin)
  }
  tables
}

# Warns if two tables that pair in order have row names that would pair them otherwise.
check_order <- function(ids, origin, other_ids, other) {
  is_shared <- other_ids %in% ids
  if (mean(is_shared) <= 0.5 || identical(ids[is_shared], other_ids[is_shared])) return()

  if (all(is_shared)) {
    warn(origin, " and ", other, " have the same row names in another order, and rows pair by position; use ",
         other, "[rownames(", origin, "), ], or set `by_position = TRUE` if the order is right")
  } else {
    warn(origin, " and ", other, " share most row names, but in other rows, and rows pair by position; take the ",
         "same names from both, or set `by_position = TRUE` if the order is right")
  }
}

# The `tables`, with ids for those whose row names are ids.
with_ids <- function(tables, given, by_position) {
  given <- given[names(tables)]
  ids <- lapply(given, function(data) if (!is_path(data)) row_ids(data))
  if (!by_position) ids <- settled_ids(ids, given)

  for (name in names(ids)[lengths(ids) > 0]) {
    repeated <- anyDuplicated(ids[[name]])
    if (repeated > 0) fail(name, " has the row name ", quoted(ids[[name]][repeated]), " twice")
    tables[[name]]$ids <- as_text(ids[[name]])
  }
  tables
}

# The tables' `ids`, less the integer row names that are only row numbers.
settled_ids <- function(ids, given) {
  is_doubtful <- vapply(given, has_integer_names, NA)
  lacks_ids <- function(name) !is.null(given[[name]]) && !is_path(given[[name]]) && is.null(ids[[name]])
  if (!any(is_doubtful) && !(lacks_ids("covariates") && !is.null(ids$y))) return(ids)

  reference <- first_with_ids(given[order(is_doubtful)])
  for (name in setdiff(names(given)[is_doubtful], reference$name)) {
    if (!are_ids(attr(given[[name]], "row.names"), name, reference)) ids[name] <- list(NULL)
  }

  if (lacks_ids("covariates") && identical(reference$name, "x") && NROW(given$covariates) == length(ids$y)) {
    ids["covariates"] <- list(ids_of_covariates(given$y, reference))
  }
  ids
}

# The first of these tables that has ids: its name, what messages call it, and the ids as text and as numbers.
first_with_ids <- function(given) {
  for (name in names(given)) {
    data <- given[[name]]
    ids <- if (is_path(data)) native("sample_ids", check_path(data)) else row_ids(data)
    if (is.null(ids)) next

    # R puts an X before a number that it makes a name.
    numbers <- suppressWarnings(as.numeric(sub("^X", "", ids)))
    return(list(name = name, origin = if (is_path(data)) data else name, ids = ids, numbers = numbers))
  }
}

# Whether the integer row `names` of a table are to pair with the ids of the `reference`. It warns where it guesses.
are_ids <- function(names, origin, reference) {
  known <- reference$numbers
  if (identical(as.numeric(names), known)) return(TRUE)

  shared <- sum(names %in% known)
  is_certain <- chance_of_sharing(shared, names, known) < chance_of_ids
  is_likely <- shared >= share_of_ids * min(length(names), length(known))
  if (length(names) != length(known)) {
    # The rows cannot pair by position. If no id is shared either, the pairing fails and says so.
    if (!is_certain && shared > 0) warn_of_guess(origin, reference, "give it the ids as row names")
    return(TRUE)
  }

  is_complete <- shared == length(names)
  only_counts <- identical(names, seq_along(names))
  if (is_complete && is_certain) {
    message(origin, ": its row names are the ids of ", reference$origin, " in another order, so rows pair by id")
  } else if (is_complete || (is_certain || is_likely) && !only_counts) {
    warn_of_guess(origin, reference, "set `by_position = TRUE`")
  } else {
    tell_of_row_numbers(names, origin, reference, is_doubtful = shared > 0 || is.unsorted(names))
    return(FALSE)
  }
  TRUE
}

# The probability that as many row numbers, drawn from 1 to the largest of the `names`, would hold so many known ids.
chance_of_sharing <- function(shared, names, known) {
  if (min(names) < 1) return(if (shared > 0) 0 else 1)
  within <- sum(unique(known) >= 1 & unique(known) <= max(names), na.rm = TRUE)
  stats::phyper(shared - 1, within, max(max(names) - within, 0), length(names), lower.tail = FALSE)
}

warn_of_guess <- function(origin, reference, remedy) {
  warn(origin, ": its integer row names were taken for the ids of ", reference$origin, ", but may be left from ",
       "sorting or subsetting. If they are, ", remedy, "; if they are ids, say so with rownames(",
       origin, ") <- as.character(rownames(", origin, "))")
}

tell_of_row_numbers <- function(names, origin, reference, is_doubtful) {
  text <- paste0(
    origin, ": its integer row names, such as ", names[1], ", do not match the ids of ", reference$origin, ", such as ",
    quoted(reference$ids[1]), ", so rows pair by position"
  )
  if (is_doubtful) warn(text, "; if that is right, set `by_position = TRUE`") else message(text)
}

# Covariates without row names could be in the order of x or of y. They follow a y that has integer row names, since
# those may be mere row numbers.
ids_of_covariates <- function(y, x) {
  follows_y <- has_integer_names(y)
  rows_of_x <- if (follows_y) match(attr(y, "row.names"), x$numbers) else match(row_ids(y), x$ids)
  if (is.unsorted(rows_of_x, na.rm = TRUE)) {
    warn("covariates has no row names, and y is in another order than ", x$origin, ", so its rows were taken to be ",
         "in the order of ", if (follows_y) "y" else x$origin, "; give it row names to pair them by id")
  }
  if (follows_y) row_ids(y)
}
