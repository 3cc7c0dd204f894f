# A fit in words.

counted <- function(count, noun) {
  paste(format(count, big.mark = ",", scientific = FALSE), if (count == 1) noun else paste0(noun, "s"))
}

facts_of <- function(about) {
  settings <- unlist(about$settings)
  has_x <- length(about$predictors) > 0
  c(
    Data = toString(c(
      counted(about$rows, "row"), if (has_x) counted(length(about$predictors), "predictor"),
      counted(length(about$responses), "response")
    )),
    Method = paste0(about$method, ", ", about$status),
    Settings = if (length(settings) > 0) paste(names(settings), "=", signif(settings, 4), collapse = ", "),
    Series = if (!is.null(about$series)) {
      paste0(counted(about$series$lags, "lag"), if (about$series$log_returns) " of log-returns")
    },
    Scores = if (about$normal_scores) {
      paste(if (has_x) "coefficients and errors are" else "the network is", "in the responses' normal scores")
    },
    Findings = if (!is.null(about$sets)) {
      paste0(counted(about$sets, "credible set"), "; ", about$impure_sets, " left out for low purity")
    },
    Model = toString(c(if (has_x) counted(about$coefficients, "coefficient"), counted(about$edges, "edge"))),
    `CV error` = if (!is.null(about$cv_error)) {
      sprintf("%.4g, against %.4g with no predictors but the kept ones", about$cv_error, about$mean_error)
    }
  )
}

show_facts <- function(call, facts) {
  if (!is.null(call)) cat("Call: ", paste(deparse(call), collapse = "\n"), "\n\n", sep = "")
  cat(sprintf("%-9s %s\n", names(facts), facts), sep = "")
}

print.regweave <- function(x, ...) {
  show_facts(x$call, facts_of(x$about))
  invisible(x)
}

# A row for each credible set, with its likeliest predictor.
sets_of <- function(fit) {
  members <- findings(fit)
  is_first <- !duplicated(members[c("response", "set")])
  sets <- members[is_first, setdiff(names(members), c("set", "purity", "allele"))]
  sets$set_size <- tabulate(cumsum(is_first), sum(is_first))
  sorted_by(sets, sets$explained)
}

summary.regweave <- function(object, ...) {
  about <- object$about
  shares <- about[c("r_squared", "held_out_r_squared", "explained_by_sets", "explained_by_background")]
  summary <- list(
    call = object$call,
    facts = facts_of(about),
    findings = if (!is.null(about$sets)) sets_of(object),
    # The coefficients of a dense W are not findings, so the credible sets take their place.
    coefficients = if (is.null(about$sets)) as_frame(part_of(object, "strongest")),
    edges = edges(object),
    members = do.call(rbind, lapply(about$members, data.frame)),
    responses = if (length(about$predictors) > 0) {
      data.frame(c(list(response = about$responses), shares[lengths(shares) > 0]))
    },
    warnings = object$remarks$warnings
  )
  structure(summary, class = "summary.regweave")
}

print.summary.regweave <- function(x, rows = 10, digits = 3, ...) {
  show_facts(x$call, x$facts)
  titles <- c(
    findings = "Strongest findings", coefficients = "Strongest coefficients", edges = "Strongest edges",
    members = "Members of the blend", responses = "Responses"
  )
  for (name in names(titles)) {
    if (NROW(x[[name]]) == 0) next
    cat("\n", titles[[name]], if (nrow(x[[name]]) > rows) sprintf(" (the first %d)", rows), "\n", sep = "")
    print(utils::head(x[[name]], rows), digits = digits, row.names = FALSE)
  }
  cat(sprintf("\nWarning: %s\n", x$warnings), sep = "")
  invisible(x)
}
