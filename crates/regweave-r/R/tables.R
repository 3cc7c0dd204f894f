# R's matrices and data frames, as the lists that the Rust code reads.

as_text <- function(cells) {
  text <- if (inherits(cells, "POSIXt")) format(cells, "%Y-%m-%d %H:%M:%OS3") else as.character(cells)
  text <- iconv(enc2utf8(text), "UTF-8", "UTF-8", sub = "byte")
  replace(text, is.na(cells), "")
}

is_text <- function(column) {
  is.factor(column) || is.character(column)
}

is_path <- function(x) {
  is.character(x) && length(x) == 1 && is.null(dim(x))
}

# The row names, unless they only count the rows.
row_ids <- function(table) {
  if (is.data.frame(table) && !is.character(attr(table, "row.names"))) return(NULL)
  if (is.null(dim(table))) names(table) else rownames(table)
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
  if (length(frame) == 0) matrix(0, nrow(frame), 0) else as.matrix(frame)
}

# `texts` and `labels` name columns of a data frame that are passed as text: factors, and such as dates.
as_table <- function(data, origin, prefix, texts = character(), labels = character()) {
  table <- list(origin = origin, prefix = prefix)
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
  if (!is.null(row_ids(data))) table$labels[["row names"]] <- as_text(row_ids(data))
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

# The table with the row names of `data` as its ids.
with_ids <- function(table, data) {
  ids <- row_ids(data)
  if (anyDuplicated(ids)) fail(table$origin, " has the row name ", quoted(ids[anyDuplicated(ids)]), " twice")
  table$ids <- if (!is.null(ids)) as_text(ids)
  table
}

# A table that goes with x. Its rows pair with those of a file by id, and with those of anything else in order.
# Messages call x by its `name`.
beside <- function(table, data, x, name = "x") {
  ids <- row_ids(data)
  if (is_path(x)) {
    table <- with_ids(table, data)
  } else if (NROW(x) != table$shape[1]) {
    fail(name, " has ", NROW(x), " rows but ", table$origin, " has ", table$shape[1])
  } else if (!is.null(ids) && setequal(ids, row_ids(x)) && any(ids != row_ids(x))) {
    warn(name, " and ", table$origin, " have the same row names in another order, and rows pair by position; use ",
         table$origin, "[rownames(", name, "), ]")
  }
  table
}
