# The numbers of the plots of loci, and the user's choices among them. The crate regweave-embed makes them, and
# describes their tables. It counts from 0.

# A point of a view is these floats, of four bytes each.
point_fields <- c("offset", "height", "r_squared", "is_in_set")
float_bytes <- 4

# The tables as data frames that count from 1, with the `points` and whether the heights are a fit's probabilities.
as_atlas <- function(parts, is_of_fit) {
  tables <- lapply(parts$tables, function(columns) {
    numbers <- intersect(names(columns), c("response", "locus", "curve"))
    columns[numbers] <- lapply(columns[numbers], function(cells) as.integer(cells) + 1L)
    list2DF(columns)
  })
  c(tables, list(points = parts$points, is_of_fit = is_of_fit))
}

atlas_of_fit <- function(fit, needs_views = FALSE) {
  parts <- findings_part(fit, "overview")
  if (needs_views) {
    if (is.null(fit$views)) {
      fail(
        "the view of a credible set needs the training rows, which this stored model lacks; ",
        "fit it again, and store it with saveRDS(), which keeps the views"
      )
    }
    parts <- list(tables = c(parts$tables, fit$views$tables), points = fit$views$points)
  }
  c(as_atlas(parts, is_of_fit = TRUE), list(predictors = fit$about$predictors))
}

locus_word <- function(atlas) {
  if (atlas$is_of_fit) "credible set" else "locus"
}

# The numbers of the responses that are given by name or by position, or of them all.
chosen_responses <- function(responses, all) {
  if (is.null(responses)) return(seq_along(all))
  chosen <- if (is.numeric(responses)) seq_along(all)[responses] else match(responses, all)
  if (length(chosen) == 0 || anyNA(chosen)) fail("`responses` must be among ", quoted(all))
  unique(chosen)
}

# The numbers of these responses' loci, the strongest first.
strongest_loci <- function(atlas, shown) {
  ranked <- order(atlas$loci$rank)
  ranked[atlas$loci$response[ranked] %in% shown]
}

# Those of their loci that have a place on the axis, the strongest first.
placed_loci <- function(atlas, shown) {
  loci <- atlas$loci[strongest_loci(atlas, shown), ]
  loci[!is.na(loci$along), ]
}

# The number of the locus in this row of the user's table, or else the strongest of a response or of those `shown`.
chosen_locus <- function(atlas, locus, shown) {
  names <- atlas$responses$name
  if (is.numeric(locus)) {
    check_count(locus, "locus")
    rows <- rep(seq_len(nrow(atlas$loci)), atlas$loci$rows)
    table <- if (atlas$is_of_fit) "findings()" else "`loci`"
    if (locus > length(rows)) fail("there is no row ", locus, ": ", table, " has ", length(rows), " rows")
    return(rows[locus])
  }

  if (!is.null(locus)) {
    shown <- match(locus, names)
    if (length(shown) != 1 || is.na(shown)) fail("`locus` must be a row's number, or one of ", quoted(names))
  }
  found <- strongest_loci(atlas, shown)
  if (length(found) == 0) fail("no ", locus_word(atlas), " was found for ", quoted(names[shown]))
  found[1]
}

# The markers of a locus's view, the lead first.
points_of <- function(atlas, locus) {
  view <- atlas$views[locus, ]
  width <- length(point_fields)
  bytes <- atlas$points[float_bytes * width * view$first + seq_len(float_bytes * width * view$count)]
  values <- readBin(bytes, "double", width * view$count, size = float_bytes, endian = "little")

  points <- as.data.frame(matrix(values, ncol = width, byrow = TRUE, dimnames = list(NULL, point_fields)))
  points$position <- view$position + points$offset
  points
}
