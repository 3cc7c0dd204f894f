# The view of one locus or credible set.

# LocusZoom's colours for the fifths of the squared correlation, and for the lead.
linkage_colors <- c("#2B4A8F", "#46B8DA", "#5CB85C", "#EEA236", "#D43F3A")
linkage_bounds <- c(0.2, 0.4, 0.6, 0.8)
lead_color <- "#9632B8"

# The share of the figure's width that the markers take. The box plots have the rest.
markers_share <- 0.68

# Both parts lie in one figure, so that the view takes one place in the user's layout.
plot_locus <- function(atlas, locus, ...) {
  response <- shortened(atlas$responses$name[atlas$loci$response[locus]])
  lead <- shortened(atlas$loci$lead[locus])

  old <- graphics::par(c("mar", "mgp"))
  on.exit(graphics::par(old))
  graphics::par(mar = c(4.1, 3.6, 4.1, 0.6), mgp = c(2.4, 0.7, 0))
  graphics::plot.new()
  whole <- graphics::par("plt")

  graphics::par(plt = replace(whole, 2, markers_share))
  draw_markers(atlas, locus, response, lead, ...)
  graphics::par(plt = replace(whole, 1, min(markers_share + 1.2 * whole[1], (markers_share + whole[2]) / 2)))
  draw_boxes(atlas$groups[atlas$groups$locus == locus, ], response, lead)
}

draw_markers <- function(atlas, locus, response, lead, ...) {
  view <- atlas$views[locus, ]
  points <- points_of(atlas, locus)
  top <- if (atlas$is_of_fit) 1 else max(1, points$height)
  graphics::plot.window(range(points$position, view$site, na.rm = TRUE), c(0, 1.18 * top))

  if (!is.na(view$site)) {
    graphics::segments(view$site, 0, view$site, 1.13 * top, lty = 2, col = "grey50")
    graphics::text(view$site, 1.17 * top, response, font = 3, cex = name_size, xpd = NA)
  }

  # The markers that are most like the lead lie on top.
  others <- points[-1, ][order(points$r_squared[-1]), ]
  colors <- linkage_colors[findInterval(others$r_squared, linkage_bounds) + 1]
  graphics::points(others$position, others$height, pch = 16, cex = 0.8, col = colors)
  members <- points[points$is_in_set == 1, ]
  graphics::points(members$position, members$height, pch = 1, cex = 1.3)
  graphics::points(points$position[1], points$height[1], pch = 23, cex = 1.4, bg = lead_color)
  graphics::text(points$position[1], points$height[1], lead, pos = 3, cex = name_size, xpd = NA)

  graphics::axis(2, if (atlas$is_of_fit) probability_scale$ticks, las = 1)
  graphics::box(bty = "l")
  keys <- c(expression("lead", "credible set", r^2 < 0.2), lapply(linkage_bounds, function(at) bquote("" >= .(at))))
  size <- 0.7 * min(1, graphics::par("pin")[1] / (5 * graphics::par("cex")))
  legend_above(keys, pch = c(18, 1, rep(16, 5)), col = c(lead_color, "black", linkage_colors), size = size)
  xlab <- stretch_axis(1, atlas, view$chromosome)
  titled(list(main = paste(response, "at", lead), cex.main = 1, xlab = xlab, ylab = height_title(atlas)), ...)
}

draw_boxes <- function(groups, response, lead) {
  at <- seq_len(nrow(groups))
  graphics::plot.window(c(0.5, nrow(groups) + 0.5), range(groups$least, groups$most))
  graphics::segments(at, groups$least, at, groups$most, xpd = NA)
  graphics::rect(at - 0.3, groups$lower, at + 0.3, groups$upper, col = "#D0E0F0", xpd = NA)
  graphics::segments(at - 0.3, groups$median, at + 0.3, groups$median, lwd = 2, xpd = NA)

  # The fonts of pdf() lack these two signs.
  labels <- gsub("\u2026", "...", gsub("\u2264", "<=", groups$label))
  counts <- paste0("n=", groups$count)
  size <- graphics::par("cex") * min(0.8, 0.9 / max(graphics::strwidth(c(labels, counts))))
  graphics::mtext(labels, 1, 0.4, at = at, cex = size)
  graphics::mtext(counts, 3, 0.2, at = at, cex = size)
  graphics::axis(2, las = 1, cex.axis = 0.8)
  graphics::box(bty = "l")
  graphics::title(xlab = lead, ylab = response, cex.lab = 0.8)
}
