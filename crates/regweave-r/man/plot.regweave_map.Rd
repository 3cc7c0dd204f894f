\name{plot.regweave_map}
\alias{plot.regweave_map}
\title{Plot a Mapping}
\description{
Draws one of the plots of the command's report with base graphics.
}
\usage{
\method{plot}{regweave_map}(x, type = NULL, responses = NULL, ..., locus = NULL)
}
\arguments{
\item{x}{The result of \code{\link{map_loci}}.}
\item{type}{\code{"manhattan"}, the default, shows the tests that pass \code{max_p} and names the strongest loci.
  \code{"qq"} shows every test of a scan with the inflation factor, or with a window the p-value of each response's
  whole window. \code{"map"} shows the loci by response and position. \code{"locus"} shows the markers around one
  locus, coloured by their squared correlation with its lead and with its credible set ringed, beside box plots of the
  response by the lead's genotype. A dashed line there is the response's own position.}
\item{responses}{The responses to show, by name or by position. In the QQ plot of a scan, each gets a curve.}
\item{...}{Passed to \code{\link[graphics]{title}}, as in \code{main = "Height"}.}
\item{locus}{The locus to show: the number of a row of \code{loci} as it was returned, or a response's name for its
  strongest locus. The default is the strongest among \code{responses}.}
}
\value{
The mapping, invisibly.
}
\examples{
set.seed(1)
x <- matrix(rbinom(300 * 200, 2, 0.3), 300, dimnames = list(NULL, paste0("m", 1:200)))
markers <- data.frame(chromosome = rep(1:4, each = 50), position = 1000 * 1:50)
y <- cbind(height = x[, 30], weight = -x[, 170]) + rnorm(600)
found <- map_loci(x, y, markers = markers)
plot(found)
plot(found, "qq", responses = "height")
plot(found, "map")
plot(found, locus = "weight")
}
