\name{predict.regweave}
\alias{predict.regweave}
\title{Predict New Rows, or Forecast a Series}
\description{
Predicts the responses of new rows. If some of a row's responses are known, the network uses them to predict the
others better. For a fit with \code{lags}, it continues a series.
}
\usage{
\method{predict}{regweave}(object, newdata, known = NULL, covariates = NULL,
  interval = FALSE, level = 0.9, steps = 1, group = NULL,
  missing_x = object$missing_x, by_position = FALSE, newx, ...)
}
\arguments{
\item{object}{The result of \code{\link{regweave}}.}
\item{newdata, newx}{The predictors of the new rows, under either name and in any form that \code{regweave} takes.
  Columns are matched by name if they have names. For a fit with \code{lags}, this is the series so far. Without
  it, the result is the fitted values. A fit without \code{x} takes only \code{known} and any \code{covariates}.}
\item{known}{The responses of the new rows, with \code{NA} for those to predict. Known values are returned as
  they are.}
\item{covariates}{The covariates of the new rows, if the fit had any.}
\item{interval}{\code{TRUE} or \code{"prediction"} adds prediction intervals.}
\item{level}{The share of outcomes that an interval should hold.}
\item{steps}{How many rows to forecast.}
\item{group}{The group of each row of a series, if it was fitted with groups.}
\item{missing_x, by_position}{As in \code{\link{regweave}}. A row that is dropped gets \code{NA}. A fit that had an
  \code{na.action} drops the new rows that have gaps.}
\item{...}{Any other argument is an error.}
}
\value{
A matrix with a column for each response, or a vector if \code{y} was one. With \code{interval}, the result is a
list of four of those: the means \code{fit}, the ends \code{lwr} and \code{upr}, and the standard deviations
\code{sd}. A forecast of prices is of their log-returns.
}
\examples{
set.seed(1)
x <- matrix(rnorm(200 * 50), 200, dimnames = list(NULL, paste0("gene", 1:50)))
shared <- rnorm(200)
y <- cbind(height = x[, 3] + shared, weight = x[, 7] + shared, pulse = 0) + rnorm(600)
fit <- regweave(x[1:197, ], y[1:197, ])
predict(fit, x[198:200, ], interval = TRUE)
predict(fit, x[198:200, ], known = y[198:200, "height", drop = FALSE])

deaths <- cbind(mdeaths, fdeaths)
predict(regweave(deaths, lags = 12), deaths, steps = 3)
}
