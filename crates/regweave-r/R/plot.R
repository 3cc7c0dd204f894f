# The methods of plot(), and a fit's network and coefficients, in base graphics.

# The most rows and columns in a plot of coefficients.
most_predictors <- 30
most_responses <- 40

# One field of each item of a list, as a vector.
field_of <- function(items, name, type = 0) {
  vapply(items, `[[`, type, name)
}

draw_links <- function(links, x, y, size) {
  a <- field_of(links, "a") + 1
  b <- field_of(links, "b") + 1
  weight <- field_of(links, "weight")

  colors <- grDevices::adjustcolor(ifelse(weight > 0, blue, vermilion), 0.8)
  widths <- size * (0.5 + 9 * abs(weight))
  graphics::segments(x[a], y[a], x[b], y[b], col = colors, lty = ifelse(weight > 0, 1, 2), lwd = widths)
}

plot_network <- function(fit, ...) {
  view <- part_of(fit, "layout")
  x <- field_of(view$nodes, "x")
  y <- -field_of(view$nodes, "y")
  size <- max(0.3, min(1, sqrt(30 / length(x))))

  old <- graphics::par(mar = c(2.5, 0.5, 2.5, 0.5), xpd = NA)
  on.exit(graphics::par(old))
  graphics::plot.new()
  graphics::plot.window(grDevices::extendrange(x, f = 0.1), grDevices::extendrange(y, f = 0.1), asp = 1)

  if (length(view$links) > 0) draw_links(view$links, x, y, size)
  graphics::points(x, y, pch = 21, bg = "grey25", col = "white", cex = 1.6 * size)
  graphics::text(x, y, field_of(view$nodes, "label", ""), pos = 3, offset = 0.5 * size, cex = 0.9 * size)

  graphics::legend(
    mean(range(x)), graphics::par("usr")[3], c("positive", "negative"), col = c(blue, vermilion), lty = 1:2, lwd = 2,
    xjust = 0.5, horiz = TRUE, bty = "n"
  )
  cut <- if (length(view$links) < view$all_links) sprintf(" (the strongest %d)", length(view$links))
  titled(list(main = paste0("Partial correlations of the residuals", cut)), ...)
}

# The standardised coefficients of the strongest predictors, with a row for each response. The predictors are
# reversed, since image() draws from the bottom up.
strongest_matrix <- function(entries, predictors, responses) {
  predictors <- intersect(predictors, utils::head(unique(entries$predictor), most_predictors))
  responses <- intersect(responses, utils::head(unique(c(entries$response, responses)), most_responses))
  entries <- entries[entries$predictor %in% predictors & entries$response %in% responses, ]

  sizes <- matrix(0, length(responses), length(predictors), dimnames = list(responses, rev(predictors)))
  sizes[cbind(entries$response, entries$predictor)] <- entries$standardized
  sizes
}

plot_coefficients <- function(fit, responses, ...) {
  entries <- as_frame(part_of(fit, "strongest"))
  entries <- entries[entries$response %in% responses, ]
  if (nrow(entries) == 0) return(plot_nothing("The model has no coefficients."))
  sizes <- strongest_matrix(entries, fit$about$predictors, responses)

  old <- graphics::par(mai = c(margin_for(rownames(sizes)), margin_for(colnames(sizes)), 0.9, 0.3))
  on.exit(graphics::par(old))
  most <- max(abs(sizes))
  colors <- grDevices::colorRampPalette(c(vermilion, "white", blue))(101)
  graphics::image(0:nrow(sizes), 0:ncol(sizes), sizes, zlim = c(-most, most), col = colors, axes = FALSE, ann = FALSE)

  graphics::mtext(rownames(sizes), 1, 0.5, at = seq_len(nrow(sizes)) - 0.5, las = 2, cex = 0.8)
  graphics::mtext(colnames(sizes), 2, 0.5, at = seq_len(ncol(sizes)) - 0.5, las = 2, cex = 0.8)
  graphics::box()
  graphics::mtext(sprintf("In standard deviations, from %.2f (red) to %.2f (blue)", -most, most), 3, 0.3, cex = 0.8)
  titled(list(main = "Strongest coefficients"), ...)
}

# The type of a plot. A `locus` asks for the view of one.
plot_type <- function(type, choices, default, locus) {
  check_choice(type, "type", choices)
  if (is.null(locus)) return(if (is.null(type)) default else type)
  if (!is.null(type) && type != "locus") fail("`locus` is only for `type = \"locus\"`")
  "locus"
}

plot.regweave <- function(x, type = NULL, responses = NULL, ..., locus = NULL) {
  default <- if (is.null(x$about$sets)) "network" else "findings"
  type <- plot_type(type, c("findings", "network", "coefficients", "map", "locus"), default, locus)
  shown <- chosen_responses(responses, x$about$responses)
  atlas <- if (type %in% c("findings", "map", "locus")) atlas_of_fit(x, needs_views = type == "locus")
  switch(type,
    findings = plot_manhattan(atlas, shown, ...),
    network = plot_network(x, ...),
    coefficients = plot_coefficients(x, x$about$responses[shown], ...),
    map = plot_locus_map(atlas, shown, ...),
    locus = plot_locus(atlas, chosen_locus(atlas, locus, shown), ...)
  )
  invisible(x)
}

plot.regweave_map <- function(x, type = NULL, responses = NULL, ..., locus = NULL) {
  type <- plot_type(type, c("manhattan", "qq", "map", "locus"), "manhattan", locus)
  atlas <- attr(x, "atlas")
  shown <- chosen_responses(responses, atlas$responses$name)
  switch(type,
    manhattan = plot_manhattan(atlas, shown, ...),
    qq = plot_quantiles(atlas, if (!is.null(responses)) shown, ...),
    map = plot_locus_map(atlas, shown, ...),
    locus = plot_locus(atlas, chosen_locus(atlas, locus, shown), ...)
  )
  invisible(x)
}
