\name{summary.regweave}
\alias{summary.regweave}
\alias{print.summary.regweave}
\alias{print.regweave}
\alias{coef.regweave}
\alias{fitted.regweave}
\alias{residuals.regweave}
\alias{formula.regweave}
\alias{model.frame.regweave}
\alias{nobs.regweave}
\title{The Summary, Coefficients and Residuals of a Fit}
\description{
The usual methods for a fitted model. The methods \code{"bayes"} and \code{"blend"} give nearly every predictor a
small coefficient, which serves prediction. Use \code{\link{findings}} to learn which predictors act.
}
\usage{
\method{summary}{regweave}(object, ...)
\method{print}{summary.regweave}(x, rows = 10, digits = 3, ...)
\method{coef}{regweave}(object, ...)
\method{fitted}{regweave}(object, ...)
\method{residuals}{regweave}(object, ...)
\method{formula}{regweave}(x, ...)
}
\arguments{
\item{object}{The result of \code{\link{regweave}}.}
\item{x}{A summary or, for \code{formula}, a fit.}
\item{rows, digits}{How many rows of each table, and how many digits, to print.}
\item{...}{Not used.}
}
\value{
\code{summary} gives a list of data frames: \code{findings} with a row for each credible set, or else up to 1,000
of the strongest \code{coefficients}; \code{edges}; the \code{members} of a blend; and \code{responses}, with the
share of each one's variance that is explained on the training rows and on held-out rows.

\code{coef} gives a matrix with a column for each response. Its first row is \code{(Intercept)}, and a row for
each predictor follows. \code{fitted} and \code{residuals} give matrices with a row for each row that was fitted.
After \code{na.action = na.exclude}, they have \code{NA} for the rows that it left out. \code{formula} gives the formula
of a fit that had one, with any \code{.} written out. A fit does not hold its data, so \code{model.frame} is an error.
}
\examples{
set.seed(1)
x <- matrix(rnorm(200 * 50), 200, dimnames = list(NULL, paste0("gene", 1:50)))
shared <- rnorm(200)
y <- cbind(height = x[, 3] + shared, weight = x[, 7] + shared, pulse = 0) + rnorm(600)
fit <- regweave(x, y)
summary(fit)
coef(fit)[1:8, ]
cor(residuals(fit))
}
