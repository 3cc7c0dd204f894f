# The plots along the genome, and the QQ plot.

chromosome_colors <- c("#1F5F9F", "#8FB4D6")

# An axis of -log10 p that reaches further is drawn on a scale of square roots, with these ticks.
most_linear <- 40
root_ticks <- c(0, 2, 5, 10, 20, 50, 100, 200, 300)

# The most loci that a Manhattan plot tries to name, and the lines on which their names may lie.
most_named <- 14
name_lines <- 4
name_size <- 0.7

# With more responses than this, a map of loci has no room for their names.
most_rows_named <- 60

# The most predictors without positions that an axis names.
most_predictors_named <- 30

# More points than this are drawn small.
many_points <- 1000

height_title <- function(atlas) {
  if (atlas$is_of_fit) "Inclusion probability" else expression(-log[10] ~ p)
}

# Draws an axis of positions in Mb, and returns its title. Without a chromosome, it names or counts predictors.
stretch_axis <- function(side, atlas, chromosome) {
  if (!nzchar(chromosome) && length(atlas$predictors) %in% seq_len(most_predictors_named)) {
    graphics::axis(side, seq_along(atlas$predictors), shortened(atlas$predictors, 10), las = 2, cex.axis = 0.8)
    return(NULL)
  }

  ticks <- graphics::axTicks(side)
  ticks <- ticks[ticks %% 1 == 0]
  unit <- if (nzchar(chromosome)) 1e6 else 1
  graphics::axis(side, ticks, format(ticks / unit, scientific = FALSE, trim = TRUE, digits = 10), las = 1)
  if (!nzchar(chromosome)) return("Predictor, in the order of the columns")
  paste0("Position on chromosome ", shortened(chromosome), " (Mb)")
}

genome_range <- function(chromosomes) {
  range(chromosomes$start, chromosomes$end)
}

# Draws an axis of the whole genome, and returns its title.
genome_axis <- function(side, atlas) {
  chromosomes <- atlas$chromosomes
  if (nrow(chromosomes) == 1) return(stretch_axis(side, atlas, chromosomes$name))
  middles <- (chromosomes$start + chromosomes$end) / 2
  graphics::axis(side, middles, shortened(chromosomes$name, 12), las = 1, cex.axis = 0.8, gap.axis = 0.25)
  "Chromosome"
}

# A vertical scale of -log10 p: the `place` of a height on it, its `ticks`, and its `range` with this share free on top.
evidence_scale <- function(top, headroom) {
  is_linear <- top <= most_linear
  place <- if (is_linear) identity else sqrt
  ticks <- if (is_linear) pretty(c(0, top)) else root_ticks
  list(place = place, ticks = ticks, range = c(0, place(top) * (1 + headroom)))
}

probability_scale <- list(place = identity, ticks = seq(0, 1, 0.25), range = c(0, 1.25))

# Starts a plot that has this vertical scale.
open_plot <- function(across, scale) {
  graphics::plot.new()
  graphics::plot.window(across, scale$range)
  graphics::axis(2, scale$place(scale$ticks), scale$ticks, las = 1)
  graphics::box(bty = "l")
}

# Names each point on the lowest line above it that is free, if any is.
name_some <- function(x, y, labels) {
  box <- graphics::par("usr")
  line <- 1.6 * graphics::strheight("M", cex = name_size)
  widths <- graphics::strwidth(paste0(labels, " "), cex = name_size)
  middles <- pmin(pmax(x, box[1] + widths / 2), box[2] - widths / 2)

  heights <- rep(NA_real_, length(labels))
  for (i in seq_along(labels)) {
    taken <- heights[!is.na(heights) & abs(middles - middles[i]) < (widths + widths[i]) / 2]
    tried <- y[i] + line * seq_len(name_lines)
    is_free <- vapply(tried, function(height) all(abs(taken - height) > 0.9 * line), NA)
    heights[i] <- tried[is_free & tried < box[4]][1]
  }

  half <- 0.45 * line
  veil <- grDevices::adjustcolor("white", 0.7)
  graphics::segments(x, y + half, x, heights - half, col = "grey50", lwd = 0.5)
  graphics::rect(middles - widths / 2, heights - half, middles + widths / 2, heights + half, col = veil, border = NA)
  graphics::text(middles, heights, labels, cex = name_size, xpd = NA)
}

locus_labels <- function(atlas, loci, has_one_response) {
  leads <- shortened(loci$lead)
  responses <- shortened(atlas$responses$name[loci$response])
  if (has_one_response) leads else if (atlas$is_of_fit) paste0(responses, ": ", leads) else responses
}

# The tests of a mapping with its loci in vermilion, or the probabilities of a fit with its sets so.
plot_manhattan <- function(atlas, shown, ...) {
  names <- atlas$responses$name
  loci <- placed_loci(atlas, shown)
  tests <- atlas$tests
  tests <- tests[if (length(shown) == length(names)) tests$is_in_overview == 1 else tests$response %in% shown, ]
  marked <- if (atlas$is_of_fit) tests[tests$is_in_set == 1, ] else loci
  plain <- tests[tests$is_in_set == 0, ]

  scale <- if (atlas$is_of_fit) probability_scale else evidence_scale(max(1, plain$height, loci$height), 0.15)
  open_plot(genome_range(atlas$chromosomes), scale)
  size <- if (nrow(plain) > many_points) 0.4 else 0.7
  shades <- findInterval(plain$along, atlas$chromosomes$end, left.open = TRUE) %% 2 + 1
  graphics::points(plain$along, scale$place(plain$height), pch = 16, cex = size, col = chromosome_colors[shades])
  graphics::points(marked$along, scale$place(marked$height), pch = 16, cex = size + 0.25, col = vermilion)

  named <- utils::head(loci, most_named)
  if (nrow(named) > 0) name_some(named$along, scale$place(named$height), locus_labels(atlas, named, length(shown) == 1))
  key <- if (atlas$is_of_fit) "in a credible set" else "locus, given the response's others"
  legend_above(key, pch = 16, col = vermilion)

  main <- if (length(shown) == 1) shortened(names[shown], 60) else if (atlas$is_of_fit) "Findings" else "All responses"
  if (!atlas$is_of_fit && length(shown) > 1 && length(shown) < length(names)) main <- paste(length(shown), "responses")
  titled(list(main = main, xlab = genome_axis(1, atlas), ylab = height_title(atlas)), ...)
}

# What the legend of a QQ plot says of a curve. A string within an expression is drawn as it is.
curve_name <- function(curve, atlas) {
  if (nrow(atlas$curves) == 1) return("Each response's whole window")
  names <- atlas$responses$name
  name <- if (curve == 1 && length(names) > 1) "All responses" else shortened(names[max(curve - 1, 1)])

  inflation <- atlas$curves$inflation[curve]
  if (is.na(inflation)) return(paste0(name, ": no tests"))
  bquote(.(paste0(name, ":")) ~ lambda == .(sprintf("%.2f", inflation)))
}

# One curve for all the responses if `shown` is NULL, or else one for each.
plot_quantiles <- function(atlas, shown, ...) {
  if (nrow(atlas$curves) == 1 && !is.null(shown)) {
    fail("with a window, the QQ plot has one point for each response, so leave `responses` out")
  }
  curves <- if (is.null(shown)) 1 else match(shown, atlas$curves$response)
  points <- atlas$quantiles[atlas$quantiles$curve %in% curves, ]
  colors <- if (length(curves) == 1) chromosome_colors[1] else grDevices::hcl.colors(length(curves), "Dark 3")

  most_expected <- max(1, points$expected)
  scale <- evidence_scale(max(most_expected, points$observed), 0)
  open_plot(c(0, most_expected), scale)
  graphics::axis(1)
  graphics::points(points$expected, scale$place(points$observed), pch = 16, cex = 0.6,
                   col = colors[match(points$curve, curves)])

  # On a scale of square roots, equality is a curve.
  equality <- most_expected * seq(0, 1, 0.02)^2
  graphics::lines(equality, scale$place(equality), lty = 2, col = "grey50")
  keys <- as.expression(lapply(curves, curve_name, atlas))
  # A lone key would pass for a point.
  graphics::legend("topleft", legend = keys, pch = if (length(curves) > 1) 16 else NA, col = colors,
                   bty = "n", cex = 0.8)
  titled(list(xlab = expression(Expected ~ -log[10] ~ p), ylab = expression(Observed ~ -log[10] ~ p)), ...)
}

# The loci by response and position. The strongest tenth are vermilion.
plot_locus_map <- function(atlas, shown, ...) {
  loci <- placed_loci(atlas, shown)
  if (nrow(loci) == 0) return(plot_nothing(paste("There is no", locus_word(atlas), "to show.")))
  chromosomes <- atlas$chromosomes
  rows <- sort(unique(loci$response))
  names <- shortened(atlas$responses$name[rows])
  sites <- atlas$responses$along[rows]
  has_names <- length(rows) <= most_rows_named
  is_by_site <- !has_names && mean(!is.na(sites)) > 0.5
  places <- if (is_by_site) sites else -seq_along(rows)

  if (has_names) {
    old <- graphics::par(mai = replace(graphics::par("mai"), 2, margin_for(names)))
    on.exit(graphics::par(old))
  }
  graphics::plot.new()
  across <- genome_range(chromosomes)
  graphics::plot.window(across, if (is_by_site) across else range(places) + c(-0.5, 0.5))
  shade_chromosomes(chromosomes)

  ylab <- NULL
  if (has_names) {
    name_rows(places, names)
  } else if (is_by_site) {
    ylab <- sub("^(.)", "The response's own \\L\\1", genome_axis(2, atlas), perl = TRUE)
  } else {
    ylab <- paste(length(rows), "responses, in their table's order")
  }

  weakest_first <- rev(seq_len(nrow(loci)))
  is_strong <- weakest_first <= ceiling(nrow(loci) / 10)
  loci <- loci[weakest_first, ]
  size <- if (nrow(loci) > many_points) 0.4 else 0.7
  graphics::points(loci$along, places[match(loci$response, rows)], pch = 16, cex = size + 0.3 * is_strong,
                   col = ifelse(is_strong, vermilion, chromosome_colors[1]))
  graphics::box()
  legend_above("strongest tenth", pch = 16, col = vermilion)
  titled(list(xlab = genome_axis(1, atlas), ylab = ylab), ...)
}

shade_chromosomes <- function(chromosomes) {
  box <- graphics::par("usr")
  even <- chromosomes[seq_len(nrow(chromosomes)) %% 2 == 0, ]
  if (nrow(even) > 0) graphics::rect(even$start, box[3], even$end, box[4], col = "#F3F3EE", border = NA)
}

# The names of rows that lie one unit apart, small enough to fit.
name_rows <- function(places, names) {
  size <- min(0.8, 0.7 / graphics::strheight("M"))
  graphics::abline(h = places, col = "grey90", lwd = 0.5)
  graphics::mtext(names, 2, 0.5, at = places, las = 1, cex = size * graphics::par("cex"))
}
