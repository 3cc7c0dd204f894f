# Plots, in base graphics.

# Blue and vermilion, which stay apart for colour-blind readers.
blue <- "#0072B2"
vermilion <- "#D55E00"

# The most credible sets that are named in a plot of findings.
most_labels <- 10

# The most rows and columns in a plot of coefficients.
most_predictors <- 30
most_responses <- 40

titled <- function(defaults, ...) {
  do.call(graphics::title, utils::modifyList(defaults, list(...)))
}

plot_nothing <- function(text) {
  graphics::plot.new()
  graphics::text(0.5, 0.5, text)
}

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

# A string for each row that identifies its response and its predictor.
pair_keys <- function(frame, responses) {
  paste(match(frame$response, responses), frame$predictor)
}

# Names the likeliest predictor of each of the strongest sets, above its point.
label_strongest_sets <- function(fit, points, responses) {
  sets <- sets_of(fit)
  leads <- utils::head(sets[sets$response %in% responses, ], most_labels)
  at <- points[match(pair_keys(leads, responses), pair_keys(points, responses)), ]
  if (nrow(at) == 0) return(invisible())

  # Labels that would collide are stacked.
  label_width <- 0.12 * length(fit$about$predictors)
  label_height <- 0.05
  is_near <- abs(outer(at$column, at$column, "-")) < label_width &
    abs(outer(at$probability, at$probability, "-")) < label_height
  heights <- at$probability + label_height * rowSums(is_near & lower.tri(is_near))

  labels <- if (length(responses) > 1) paste0(at$response, ": ", at$predictor) else at$predictor
  graphics::text(at$column, heights, labels, pos = 3, cex = 0.7, xpd = NA)
}

# Names each chromosome under the middle of its points.
chromosome_axis <- function(located) {
  spans <- vapply(split(located$column, located$chromosome), range, c(0, 0))
  graphics::axis(1, colMeans(spans), colnames(spans))
}

plot_findings <- function(fit, responses, ...) {
  points <- as_frame(findings_part(fit, "probabilities"))
  points <- points[points$response %in% responses, ]
  in_set <- pair_keys(points, responses) %in% pair_keys(findings(fit), responses)

  graphics::plot.new()
  graphics::plot.window(c(1, length(fit$about$predictors)), c(0, 1.15))
  graphics::points(points$column, points$probability, pch = ifelse(in_set, 19, 1),
                   col = ifelse(in_set, vermilion, "grey55"))
  label_strongest_sets(fit, points, responses)

  located <- points[nzchar(points$chromosome), ]
  if (nrow(located) > 0) chromosome_axis(located) else graphics::axis(1)
  graphics::axis(2, seq(0, 1, 0.25), las = 1)
  graphics::box(bty = "l")

  titled(list(
    main = if (length(responses) == 1) responses else "Findings", ylab = "Inclusion probability",
    xlab = if (nrow(located) > 0) "Chromosome" else "Predictor, in the order of the columns",
    sub = "Filled points are in a credible set."
  ), ...)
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

# The inches that these names need beside an axis.
margin_for <- function(names) {
  min(2, max(graphics::strwidth(names, "inches", cex = 0.8))) + 0.3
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

plot.regweave <- function(x, type = NULL, responses = NULL, ...) {
  check_choice(type, "type", c("findings", "network", "coefficients"))
  if (is.null(type)) type <- if (is.null(x$about$sets)) "network" else "findings"
  all <- x$about$responses
  shown <- if (is.null(responses)) all else if (is.numeric(responses)) all[responses] else responses
  if (length(shown) == 0 || !all(shown %in% all)) fail("`responses` must be among ", quoted(all))
  switch(type,
    findings = plot_findings(x, shown, ...),
    network = plot_network(x, ...),
    coefficients = plot_coefficients(x, shown, ...)
  )
  invisible(x)
}
