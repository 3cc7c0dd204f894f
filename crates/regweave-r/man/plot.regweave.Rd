\name{plot.regweave}
\alias{plot.regweave}
\title{Plot the Findings, the Network or the Coefficients}
\description{
Draws one view of a fit with base graphics.
}
\usage{
\method{plot}{regweave}(x, type = NULL, responses = NULL, ..., locus = NULL)
}
\arguments{
\item{x}{The result of \code{\link{regweave}}.}
\item{type}{\code{"findings"} shows the inclusion probabilities along the genome, or along the predictors if they have
  no positions, and is the default for a fit that has findings. \code{"map"} shows the credible sets by response and
  position. \code{"locus"} shows one set among the predictors around it, beside box plots of the response by its
  likeliest member. \code{"network"} shows the edges, and is the default otherwise. \code{"coefficients"} is
  a heat map of the 30 strongest predictors.}
\item{responses}{The responses whose findings or coefficients to show, by name or by position.}
\item{...}{Passed to \code{\link[graphics]{title}}, as in \code{main = "Height"}.}
\item{locus}{The credible set to show: a row of \code{\link{findings}}, or a response's name for its set that
  explains most. The default is the set that explains most among \code{responses}. \code{saveRDS} keeps what this
  view needs of the training rows, but \code{\link{write_regweave}} does not.}
}
\value{
The fit, invisibly.
}
\examples{
set.seed(1)
x <- matrix(rnorm(200 * 50), 200, dimnames = list(NULL, paste0("gene", 1:50)))
shared <- rnorm(200)
y <- cbind(height = x[, 3] + shared, weight = x[, 7] + shared, pulse = 0) + rnorm(600)
fit <- regweave(x, y, method = "bayes")
plot(fit)
plot(fit, "map")
plot(fit, locus = "height")
plot(fit, "network")
plot(fit, "coefficients")
}
