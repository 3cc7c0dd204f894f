# What a fit holds, as matrices and data frames.

# A matrix with a column for each response, or a vector if y was one.
shaped <- function(fit, values) {
  if (isTRUE(fit$about$one_dimensional)) stats::setNames(values[, 1], rownames(values)) else values
}

# The columns that only some models have are left out where they are empty.
as_frame <- function(columns, optional = character()) {
  is_empty <- vapply(columns[optional], function(column) all(is.na(column) | column == ""), NA)
  data.frame(columns[setdiff(names(columns), optional[is_empty])])
}

sorted_by <- function(frame, size) {
  structure(frame[order(-size), , drop = FALSE], row.names = seq_len(nrow(frame)))
}

coef.regweave <- function(object, ...) {
  names <- list(c("(Intercept)", object$about$predictors), object$about$responses)
  structure(part_of(object, "coefficients"), dimnames = names)
}

training_part <- function(fit, name) {
  if (is.null(fit[[name]])) fail("a model file does not hold the training rows; use predict() with `newdata`")
  # After na.exclude, the rows that it left out come back as NA.
  shaped(fit, stats::naresid(fit$na.action, fit[[name]]))
}

fitted.regweave <- function(object, ...) {
  training_part(object, "fitted")
}

residuals.regweave <- function(object, ...) {
  training_part(object, "residuals")
}

nobs.regweave <- function(object, ...) {
  as.integer(object$about$rows)
}

precision <- function(fit) {
  structure(part_of(fit, "precision"), dimnames = rep(list(fit$about$responses), 2))
}

hidden_factors <- function(fit) {
  loadings <- part_of(fit, "loadings")
  structure(loadings, dimnames = list(fit$about$responses, sprintf("factor%d", seq_len(ncol(loadings)))))
}

edges <- function(...) {
  UseMethod("edges")
}

# igraph has a function of this name, which attaching this package would otherwise break.
edges.default <- function(...) {
  if (!isNamespaceLoaded("igraph")) fail("this is not a fit from regweave()")
  igraph::edges(...)
}

edges.regweave <- function(fit, ...) {
  frame <- as_frame(part_of(fit, "edges"), "stability")
  sorted_by(frame, abs(frame$partial_correlation))
}

findings_part <- function(fit, name) {
  columns <- part_of(fit, name)
  if (is.null(columns)) {
    fail("the method ", fit$about$method, " gives no findings; fit with `method = \"bayes\"` or \"blend\"")
  }
  columns
}

findings <- function(fit) {
  as_frame(findings_part(fit, "findings"), c("chromosome", "position", "allele"))
}

stability <- function(fit) {
  columns <- part_of(fit, "stability")
  if (is.null(columns)) fail("this fit has no refits; ask for them as in `stability = 100`")
  sorted_by(as_frame(columns), columns$stability)
}

as.igraph.regweave <- function(x, ...) { # nolint: object_name_linter. The generic is igraph's.
  links <- edges(x)
  links$weight <- abs(links$partial_correlation)
  igraph::graph_from_data_frame(links, directed = FALSE, vertices = data.frame(name = x$about$responses))
}
