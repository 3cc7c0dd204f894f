# What the plots share.

# Blue and vermilion, which stay apart for colour-blind readers.
blue <- "#0072B2"
vermilion <- "#D55E00"

titled <- function(defaults, ...) {
  do.call(graphics::title, utils::modifyList(defaults, list(...)), quote = TRUE)
}

plot_nothing <- function(text) {
  graphics::plot.new()
  graphics::text(0.5, 0.5, text)
}

# The inches that these names need beside an axis.
margin_for <- function(names) {
  min(2, max(graphics::strwidth(names, "inches", cex = 0.8))) + 0.3
}

shortened <- function(names, most = 30) {
  ifelse(nchar(names) > most, paste0(substr(names, 1, most - 3), "..."), names)
}

# A legend of one row, just above the plot.
legend_above <- function(labels, ..., size = 0.75) {
  box <- graphics::par("usr")
  graphics::legend(box[2], box[4], labels, ..., xjust = 1, yjust = 0, horiz = TRUE, text.width = NA, bty = "n",
                   cex = size, xpd = NA)
}
