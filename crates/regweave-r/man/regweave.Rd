\name{regweave}
\alias{regweave}
\alias{regweave-package}
\alias{regweave.default}
\alias{regweave.formula}
\title{Fit Several Responses and Their Network}
\description{
Estimates the coefficients \eqn{W} of \eqn{Y = XW + E}, together with the precision matrix of the residuals
\eqn{E}. The non-zeros of that matrix are a network: they join the responses that still depend on each other once
the predictors and the other responses are accounted for. Whatever you do not set is tuned on the data.
}
\usage{
regweave(x, ...)

\method{regweave}{default}(x, y, method = "iht", ..., keep = NULL, covariates = NULL,
  group = NULL, missing_x = NULL, missing_codes = NULL, by_position = FALSE,
  folds = NULL, time_ordered = FALSE, lags = NULL, log_returns = FALSE,
  date_order = NULL, baseline = NULL, verbose = interactive())

\method{regweave}{formula}(formula, data = NULL, method = "iht", ...,
  subset = NULL, na.action = NULL, keep = NULL, covariates = NULL,
  group = NULL, missing_x = NULL, missing_codes = NULL, baseline = NULL)
}
\arguments{
\item{x}{The predictors, with a row for each sample: a matrix, a sparse matrix such as a \code{dgCMatrix}, a data
  frame, or the path of a PLINK \file{.bed} file. A matrix of doubles is used without a copy. The factors and
  character columns of a data frame always stay in the model.
  Leave it out, as in \code{regweave(y = table)}, for the network of one table.}
\item{y}{The responses: a matrix, a data frame or a vector. \code{NA} is a missing response. Rows pair with those
  of \code{x} by position. If \code{x} is a file and \code{y} has row names, they pair by id; see \sQuote{Row names}.}
\item{method}{\code{"bayes"} says which predictors act on each response, and how sure that is. \code{"blend"}
  predicts best. \code{"iht"} is the method of Chen and Gu, which suits data with few true effects.
  \code{"lasso"}, \code{"mrce"}, \code{"scggm"} and \code{"amcr"} are baselines.}
\item{...}{The solver's options, which are listed below. The formula method also passes on the other arguments.}
\item{keep}{Predictors that always stay in the model, by name, by position or as a logical vector. A term of a
  formula, such as \code{"poly(age, 2)"} or \code{"wool:tension"}, stands for all its columns.}
\item{covariates}{A further table, such as of age, sex and batch. All its columns stay in the model.}
\item{group}{The subject or family of each row, or the name of a column that holds them. Cross-validation keeps
  each group whole, and a series is centred and lagged within each.}
\item{missing_x}{What to do about \code{NA} among the predictors, which is otherwise an error: \code{"drop"}
  leaves out the row, and \code{"mean"} fills in the column's mean.}
\item{missing_codes}{Numbers that stand for a missing value, such as \code{-9}.}
\item{by_position}{Whether to pair the rows of all tables in order, whatever their ids and row names are.}
\item{folds}{The number of folds of cross-validation.}
\item{time_ordered}{Whether the rows are in time order, so that tuning must predict later rows from earlier ones.}
\item{lags}{Fit a series, by predicting each row from this many rows before it. Give the series as the only table.
  Dates in its row names or in a column put it in order. Otherwise the oldest row must come first.}
\item{log_returns}{Whether the series holds prices, whose log-returns are to be fitted.}
\item{date_order}{\code{"dmy"}, \code{"mdy"} or \code{"ymd"}, for dates in text that could be read in two ways.}
\item{baseline}{The level with which a factor's other levels are compared, in main effects as in interactions.
  \code{"first"} takes its first level, as \code{lm} does. \code{"alphabetical"} takes the first in alphabetical order,
  with capitals before small letters. \code{NULL} does that too, with a message where the two differ. Ordered factors
  are coded in the same way, and contrasts are not used.}
\item{verbose}{Whether to show the progress of a fit that takes more than a second.}
\item{formula}{A formula such as \code{cbind(a, b) ~ .}, or \code{cbind(a, b) ~ 1} for the network alone.
  The model always has an intercept, and takes neither weights nor an offset.}
\item{data}{A data frame with the variables of the formula.}
\item{subset}{The rows to fit: a condition on the variables of \code{data}, or the rows' numbers or names. It applies
  to \code{covariates} and \code{group} too.}
\item{na.action}{\code{na.omit}, \code{na.exclude} or \code{na.fail}, which act as in \code{lm} on every row that has
  an \code{NA}, even in one response. Without it, and whatever \code{options("na.action")} says, \code{NA} is treated as
  described under \code{y} and \code{missing_x}.}
}
\section{Row names}{
Tables in memory pair by position, with a warning if their row names would pair them otherwise. A table pairs with a
file by its row names, unless they are automatic.

Integer row names, as from \code{read.table(file, row.names = 1)}, are ids if they match those of the file. But sorting
or subsetting a data frame leaves integer row names too. If they do not match and the tables have the same length, the
rows pair by position, and a message or a warning says so. If they match no better than row numbers could, as when the
ids are 1 to \eqn{n}, the rows pair by id with a warning. To settle it, set \code{by_position = TRUE}, or make the row
names text with \code{rownames(y) <- as.character(rownames(y))}.
}
\section{Options}{
These have the defaults of the flags of the \command{regweave} command. Most have their names too, with \code{_} for
\code{-}, but a flag such as \option{--no-background} is \code{background = FALSE}. The error for another spelling names
the right one.
\describe{
\item{\code{normal_scores}}{\code{TRUE} fits the normal scores of each response's ranks, which resists outliers.
  Predictions return to the data's units.}
\item{\code{hidden}}{The number of hidden factors in the residuals, such as a market or a batch, or \code{"auto"}.}
\item{\code{stability}}{The number of refits on half of the rows, such as 100. See \code{\link{stability}}.}
\item{\code{coefs}, \code{edges}}{The most non-zero coefficients (\code{"iht"}), and the most edges.}
\item{\code{lambda_w}, \code{lambda_omega}}{The L1 penalties on the coefficients and on the network. For
  \code{"iht"} they are those of its start.}
\item{\code{threshold}}{How much a coefficient must improve the fit to be selected (\code{"iht"}).}
\item{\code{iterations}, \code{step_w}, \code{step_omega}, \code{resample}}{For \code{"iht"}: the number of steps
  to take, fixed step sizes, and whether each step sees its own subset of the rows.}
\item{\code{background}, \code{effects}}{For \code{"bayes"} and \code{"blend"}: whether each response has a dense
  background of tiny effects, and the most single effects that it may have.}
\item{\code{effect_variance}, \code{noise_variance}}{For the same methods: fixed variances of the effects and of
  the noise, as shares of the response's variance.}
\item{\code{standardize}}{\code{FALSE} leaves the columns in their own units.}
\item{\code{seed}}{Seeds the folds. The fit neither uses nor changes \R's random numbers, so the same call always
  gives the same model.}
\item{\code{tolerance}, \code{max_iterations}}{When a solver stops, and when it gives up.}
\item{\code{threads}}{The number of threads, which never changes the result. All cores are used by default, so set
  it to 1 inside \code{mclapply}.}
}
}
\value{
An object of class \code{"regweave"}, which \code{saveRDS} stores whole. Read it with \code{\link{findings}},
\code{\link{edges}}, \code{\link{coef.regweave}} and \code{\link{summary.regweave}}. \code{\link{update}} fits
it again with other arguments.

Errors have the class \code{"regweave_error"}, and warnings \code{"regweave_warning"}. Notes on what was assumed or
left out are messages. An interrupt, or the error of \code{\link{setTimeLimit}}, stops the fit and can be caught.
}
\references{
Jinghui Chen and Quanquan Gu. High dimensional multivariate regression and precision matrix estimation via
nonconvex optimization.

Gao Wang, Abhishek Sarkar, Peter Carbonetto and Matthew Stephens (2020). A simple new approach to variable
selection in regression, with application to genetic fine mapping. \emph{Journal of the Royal Statistical Society,
Series B}, 82, 1273--1300.
}
\seealso{\code{\link{predict.regweave}}, \code{\link{plot.regweave}} and \code{vignette("regweave")}.}
\examples{
set.seed(1)
x <- matrix(rnorm(200 * 50), 200, dimnames = list(NULL, paste0("gene", 1:50)))
shared <- rnorm(200)
y <- cbind(height = x[, 3] + shared, weight = x[, 7] + shared, pulse = 0) + rnorm(600)

fit <- regweave(x, y, method = "bayes")
findings(fit)
edges(fit)

edges(regweave(y = swiss))
regweave(cbind(mpg, qsec) ~ ., mtcars)
looms <- regweave(breaks ~ wool * tension, warpbreaks, baseline = "first")
coef(update(looms, keep = "wool:tension"))
regweave(cbind(Ozone, Temp) ~ Solar.R + Wind, airquality, subset = Month > 5, na.action = na.omit)
regweave(EuStockMarkets, lags = 1, log_returns = TRUE, normal_scores = TRUE)
}
