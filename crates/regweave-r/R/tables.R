# R's matrices and data frames, as the lists that the Rust code reads.

as_text <- function(cells) {
  text <- if (inherits(cells, "POSIXt")) format(cells, "%Y-%m-%d %H:%M:%OS3") else as.character(cells)
  text <- iconv(enc2utf8(text), "UTF-8", "UTF-8", sub = "byte")
  # A factor may have NA as a level, which is not missing.
  text[is.na(text)] <- "NA"
  replace(text, is.na(cells), "")
}

is_text <- function(column) {
  is.factor(column) || is.character(column)
}

is_path <- function(x) {
  is.character(x) && length(x) == 1 && is.null(dim(x))
}

column_names <- function(names, origin, prefix) {
  if (is.null(names)) return(NULL)
  names <- as_text(names)
  names[!nzchar(names)] <- paste0(prefix, which(!nzchar(names)))
  repeated <- unique(names[duplicated(names)])
  if (length(repeated) > 0) fail(origin, " has more than one column named ", quoted(repeated))
  names
}

# The columns of a data frame that hold numbers, as a matrix. A column may itself be a matrix.
numbers_of <- function(frame, origin) {
  is_plain <- vapply(frame, function(column) is.numeric(column) || is.logical(column), NA)
  if (!all(is_plain)) {
    first <- which(!is_plain)[1]
    fail(origin, ", column ", quoted(names(frame)[first]), ": holds ", class(frame[[first]])[1], ", not numbers")
  }
  if (length(frame) == 0) matrix(0, nrow(frame), 0) else as.matrix(without_integer64(frame))
}

# data.table reads large whole numbers into a class whose bits a matrix would take for those of doubles.
without_integer64 <- function(frame) {
  for (j in which(vapply(frame, inherits, NA, "integer64"))) frame[[j]] <- as.double(frame[[j]])
  frame
}

# `texts` and `labels` name columns of a data frame that are passed as text: factors, and such as dates.
as_table <- function(data, origin, prefix, texts = character(), labels = character()) {
  table <- list(origin = origin, prefix = prefix, row_numbers = attr(data, "row_numbers"))
  if (is.data.frame(data)) {
    names(data) <- column_names(names(data), origin, prefix)
    data <- as.data.frame(data, optional = TRUE)
    table$texts <- lapply(data[texts], as_text)
    table$labels <- lapply(data[labels], as_text)
    table$names <- character()
    data <- numbers_of(data[setdiff(names(data), c(texts, labels))], origin)
  }

  if (inherits(data, "sparseMatrix")) {
    data <- methods::as(methods::as(methods::as(data, "CsparseMatrix"), "generalMatrix"), "dMatrix")
    table <- c(table, list(values = data@x, rows = data@i, starts = data@p))
  } else {
    if (inherits(data, "integer64")) data <- as.double(data)
    if (!is.null(data) && !is.matrix(data)) data <- as.matrix(data)
    if (!is.numeric(data) && !is.logical(data)) fail(origin, " must be a matrix of numbers or a data frame")
    # Any change to a matrix of doubles, even of its attributes, could copy it.
    table$values <- if (is.double(data)) .Call("regweave_unwrapped", data, PACKAGE = "regweave") else as.double(data)
  }

  if (nrow(data) == 0) fail(origin, " has no rows")
  table$shape <- dim(data)
  if (!is.null(colnames(data))) table$names <- column_names(colnames(data), origin, prefix)
  table
}

text_columns <- function(data) {
  if (is.data.frame(data)) as_text(names(data))[vapply(data, is_text, NA)] else character()
}

# The same for predictors, which may be a file, and whose factors may lack a level only in rows that are dropped.
as_predictors <- function(data, origin, prefix, texts, missing_x) {
  if (is_path(data) && origin == "x") return(list(path = check_path(data)))
  table <- as_table(data, origin, prefix, texts)
  if (identical(missing_x, "drop")) return(table)

  for (name in texts) {
    row <- match("", table$texts[[name]])
    if (!is.na(row)) {
      if (!is.null(table$row_numbers)) row <- table$row_numbers[row]
      fail(origin, ", row ", row, ", column ", quoted(name), ": the level is missing; set `missing_x = \"drop\"`")
    }
  }
  table
}

# A vector of covariates is one column.
covariate_frame <- function(covariates) {
  if (is.factor(covariates) || is.vector(covariates)) data.frame(c1 = covariates) else covariates
}

# The same for a series, whose row names and columns of dates or text say when each row is.
as_series <- function(data, origin) {
  is_label <- function(column) is_text(column) || inherits(column, c("Date", "POSIXt"))
  dated <- if (is.data.frame(data)) as_text(names(data))[vapply(data, is_label, NA)] else character()
  if (inherits(data, "zoo")) data <- as.matrix(data)
  table <- as_table(data, origin, "y", labels = dated)

  if (has_integer_names(data)) {
    # They are no dates if they are left from sorting, which gives them all the numbers from 1.
    times <- attr(data, "row.names")
    if (length(dated) == 0 && is.unsorted(times) && min(times) > 1) {
      warn(origin, ": its integer row names do not increase, and its first row is taken for the oldest; if they are ",
           "times, use ", origin, "[order(as.integer(rownames(", origin, "))), ]")
    }
  } else if (!is.null(row_ids(data))) {
    table$labels[["row names"]] <- as_text(row_ids(data))
  }
  table
}

with_group <- function(table, name, group) {
  if (is.null(group)) return(table)
  if (length(group) != table$shape[1]) {
    fail("`group` has ", length(group), " values, and ", table$origin, " has ", table$shape[1], " rows")
  }
  table$labels[[name]] <- as_text(group)
  table
}
