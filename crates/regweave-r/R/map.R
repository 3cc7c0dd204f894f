# Mapping the loci of many traits, in a scan of the genome or in a window around each.

# A path, or a table.
as_source <- function(data, origin, prefix) {
  if (is_path(data)) list(path = check_path(data)) else as_table(data, origin, prefix)
}

# A level has no mean, so it may be missing only where its sample is dropped.
as_covariates <- function(data, missing_x) {
  if (is.null(data)) return(NULL)
  if (is_path(data)) return(as_source(data))
  as_predictors(data, "covariates", "c", text_columns(data), missing_x)
}

places_of <- function(markers, x) {
  if (is.null(markers)) return(NULL)
  if (is_path(x)) fail("`markers` is only for an x that is not a path")
  if (!is.list(markers) || is.null(markers[["chromosome"]]) || !is.numeric(markers[["position"]])) {
    fail("`markers` must have the columns chromosome and position")
  }
  list(chromosomes = as_text(markers[["chromosome"]]), positions = as.double(markers[["position"]]))
}

# A path, or the title and the cells of each column. The responses' names may be the row names.
as_positions <- function(positions) {
  if (is.null(positions)) return(NULL)
  if (is_path(positions)) return(check_path(positions))
  if (!is.data.frame(positions)) fail("`positions` must be a path or a data frame")

  columns <- as.list(positions)
  columns[["row names"]] <- shown_ids(positions)
  unname(Map(function(title, cells) list(title, as.list(unname(as_text(cells)))), as_text(names(columns)), columns))
}

map_loci <- function(x, y, covariates = NULL, markers = NULL, window = NULL, positions = NULL, learn_prior = NULL,
                     cleaning = NULL, responses = NULL, region = NULL, min_maf = NULL,
                     fdr = NULL, max_p = NULL, normal_scores = NULL, missing_x = "drop", by_position = FALSE,
                     seed = NULL, threads = NULL, verbose = interactive(), factors = NULL, ...) {
  check_names(dots_names(...), map_loci)
  check_choice(missing_x, "missing_x", c("drop", "mean"))
  check_switch(verbose, "verbose")
  check_switch(by_position, "by_position")

  if (!is_path(covariates)) covariates <- covariate_frame(covariates)
  tables <- list(x = as_source(x, "x", "x"), y = as_source(y, "y", "y"))
  tables$covariates <- as_covariates(covariates, missing_x)
  tables <- with_ids(tables, list(x = x, y = y, covariates = covariates), by_position)

  request <- list(
    positions = as_positions(positions),
    responses = as.list(as_text(unname(responses))),
    factors = as.list(as_text(unname(factors))),
    by_position = by_position,
    fills_covariates = identical(missing_x, "mean")
  )
  options <- list(
    window = window, learn_prior = learn_prior, cleaning = cleaning,
    region = if (!is.null(region)) as_text(region), min_maf = min_maf, fdr = fdr, max_p = max_p,
    normal_scores = normal_scores, seed = seed, threads = threads
  )

  tables <- c(tables, places_of(markers, x))
  result <- watched(function(attend) native("map_loci", tables, request, options, attend), verbose, "scanning")
  tell(result$remarks)
  parts <- c(lapply(result$tables, list2DF), list(notes = result$remarks$notes))
  structure(parts, atlas = as_atlas(result$atlas, is_of_fit = FALSE), class = c("regweave_map", "list"))
}

# As a plain list, without the numbers of its plots.
print.regweave_map <- function(x, ...) {
  print(x[names(x)], ...)
  invisible(x)
}
