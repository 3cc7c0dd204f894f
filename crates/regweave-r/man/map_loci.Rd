\name{map_loci}
\alias{map_loci}
\title{Map the Loci of Many Traits}
\description{
Tests every marker against every response, in a mixed model whose background leaves out the marker's own chromosome,
and reports the loci at a false discovery rate. With a \code{window}, it tests each response only against the markers
near it, as in an eQTL study. There is then no background, so relatedness and population structure need covariates.
}
\usage{
map_loci(x, y, covariates = NULL, markers = NULL, window = NULL,
  positions = NULL, learn_prior = NULL, cleaning = NULL, responses = NULL,
  region = NULL, min_maf = NULL, fdr = NULL, max_p = NULL,
  normal_scores = NULL, missing_x = "drop", by_position = FALSE,
  seed = NULL, threads = NULL, verbose = interactive(), factors = NULL, ...)
}
\arguments{
\item{x}{The genotypes: the path of a VCF, a BCF, or PLINK's \file{.bed} or \file{.pgen}, or a matrix or data frame
  with a column for each marker. A missing genotype gets its marker's mean.}
\item{y}{The responses: a matrix, a data frame, or the path of a table or a phenotype BED. Each response uses the
  samples at which it is not \code{NA}.}
\item{covariates}{A matrix, a data frame or a path. Columns of text become factors.}
\item{markers}{For an \code{x} that is not a path: a data frame with the \code{chromosome} and \code{position} of each
  of its columns, in order.}
\item{window}{How far a window reaches on each side of a response, as in \code{"1Mb"}, \code{"50kb"} or \code{1e6}.}
\item{positions}{With a window, unless \code{y} is a phenotype BED: a path or a data frame. It has the responses' names,
  in any column or as its row names, with their \code{chromosome} and \code{position}, or their \code{chromosome},
  \code{start}, \code{end} and \code{strand}.}
\item{learn_prior}{With a window, how near the causes lie and how large they are is learned from all the responses,
  unless this is \code{FALSE}.}
\item{cleaning}{With a window, each response loses the noise that distant responses predict, unless this is
  \code{FALSE}.}
\item{responses}{The names of the responses to map. The default is all.}
\item{region}{Test only the markers there, as in \code{"22"} or \code{"22:1000-2000"}.}
\item{min_maf}{Leave out the markers whose rarer allele has a lower frequency. The default is 0.01.}
\item{fdr}{The false discovery rate at which loci are reported, or with a window responses. The default is 0.05.}
\item{max_p}{The largest p-value that is kept among the associations. The default is 0.001.}
\item{normal_scores}{Unless it is \code{FALSE}, each response is replaced by the normal scores of its ranks, and
  effects are in those units.}
\item{missing_x}{\code{"drop"} drops a sample that lacks a covariate, and \code{"mean"} fills in the covariate's mean.}
\item{by_position}{Pair the samples in order. Otherwise they pair by id wherever both sides have ids or row names.
  Integer row names are judged as in \code{\link{regweave}}.}
\item{seed}{Seeds the noise from which the false discovery rate is estimated.}
\item{threads}{The threads to use, which never change the result. The default is all.}
\item{verbose}{Show the progress of a long scan.}
\item{factors}{The names of the covariates whose numbers are codes, such as batches 1 to 4. They become factors.}
\item{...}{Any other argument is an error, which names the right spelling.}
}
\value{
A list of data frames, with the columns of the files that \command{regweave map} writes, and the notes. It has the
class \code{regweave_map}, which \code{\link[=plot.regweave_map]{plot}} draws, also after \code{saveRDS}.
\item{loci}{A row for each locus: its \code{response}, its lead \code{predictor} with its \code{chromosome} and
  \code{position}, the \code{start} and \code{end} of its interval, and its \code{effect}, \code{se}, \code{p} and
  \code{q}.}
\item{findings}{A row for each member of a locus's credible set.}
\item{associations}{The tests whose p-value is at most \code{max_p}.}
\item{responses}{Only with a window: a row for each \code{response}, with the number of \code{markers} in its window,
  and its \code{p} and \code{q}.}
\item{weights}{Only with a window: a row for each band of distance from a response, with the greatest \code{distance} in
  it, the \code{weight} of one of its markers against the average marker, and its \code{share} of the causes. It has no
  rows if no prior was learned.}
\item{notes}{What was assumed or left out, and the background that was used. They are shown as messages too.}
}
\examples{
set.seed(1)
x <- matrix(rbinom(300 * 200, 2, 0.3), 300, dimnames = list(NULL, paste0("m", 1:200)))
markers <- data.frame(chromosome = rep(1:4, each = 50), position = 1000 * 1:50)
y <- cbind(height = x[, 30], weight = -x[, 170]) + rnorm(600)
map_loci(x, y, markers = markers)$loci

genes <- data.frame(name = c("height", "weight"), chromosome = c(1, 4), position = c(28000, 21000))
map_loci(x, y, markers = markers, window = "10kb", positions = genes)$responses
}
