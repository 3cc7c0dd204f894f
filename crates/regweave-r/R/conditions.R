# Calls into Rust, and the conditions that come of them.

fail <- function(...) {
  stop(errorCondition(paste0(...), class = "regweave_error"))
}

warn <- function(...) {
  warning(warningCondition(paste0(...), class = "regweave_warning"))
}

native <- function(name, ...) {
  result <- .Call(paste0("wrap__", name), ..., PACKAGE = "regweave")
  if (is.list(result) && identical(names(result), "failure")) fail(result$failure)
  result
}

# Notes become messages, which suppressMessages() silences.
tell <- function(remarks) {
  for (note in remarks$notes) message(note)
  for (text in remarks$warnings) warn(text)
}

quoted <- function(names, most = 3) {
  shown <- paste(encodeString(utils::head(names, most), quote = "\""), collapse = ", ")
  if (length(names) > most) paste(shown, "and", length(names) - most, "more") else shown
}

check_choice <- function(value, name, choices) {
  if (!is.null(value) && !(is.character(value) && length(value) == 1 && value %in% choices)) {
    fail("`", name, "` must be one of ", quoted(choices, most = Inf))
  }
  value
}

check_count <- function(value, name) {
  is_count <- is.numeric(value) && length(value) == 1 && isTRUE(value >= 1 && value < 2^31 && value %% 1 == 0)
  if (!is.null(value) && !is_count) fail("`", name, "` must be a whole number of at least 1")
  value
}

check_number <- function(value, name) {
  if (!is.numeric(value) || length(value) != 1 || !is.finite(value)) fail("`", name, "` must be one number")
  value
}

check_switch <- function(value, name) {
  if (!isTRUE(value) && !isFALSE(value)) fail("`", name, "` must be TRUE or FALSE")
  value
}

# The names of the arguments in `...`, which are not evaluated.
dots_names <- function(...) {
  if (is.null(...names())) character(...length()) else ...names()
}

# Refuses a name that none of these functions has for an argument, and says how R spells it.
check_names <- function(given, ..., takes_options = FALSE) {
  if (!all(nzchar(given))) {
    fail(if (takes_options) "every argument after `method` must have a name" else "there are too many arguments")
  }
  arguments <- setdiff(unlist(lapply(list(...), function(f) names(formals(f)))), "...")
  native("check_names", as_text(given), arguments, takes_options)
}

check_path <- function(path) {
  if (!is.character(path) || length(path) != 1 || is.na(path) || !nzchar(path)) fail("a path must be one string")
  enc2utf8(path.expand(path))
}

# Runs `work`, which calls its argument ten times a second, and gives NULL if that does not return TRUE. An interrupt
# or an error, such as that of a time limit, must not jump out of Rust. So R may look for them only where they are
# caught, and they are raised again once the threads have ended.
watched <- function(work, verbose, doing = "fitting") {
  start <- Sys.time()
  has_shown <- FALSE
  caught <- NULL

  show_progress <- function(share, seconds_left) {
    # R looks for an interrupt, and at its time limits, whenever it sleeps.
    Sys.sleep(0)
    if (verbose && difftime(Sys.time(), start, units = "secs") >= 1) {
      left <- if (is.na(seconds_left)) "" else sprintf(", roughly %.0f s left", seconds_left)
      cat(sprintf("\r%-50s", sprintf("%s, %.0f%% done%s", doing, 100 * share, left)), file = stderr())
      has_shown <<- TRUE
    }
  }
  attend <- function(share, seconds_left) {
    remember <- function(condition) caught <<- condition
    tryCatch(allowInterrupts(show_progress(share, seconds_left)), interrupt = remember, error = remember)
    is.null(caught)
  }

  on.exit(if (has_shown) cat(sprintf("\r%50s\r", ""), file = stderr()))
  result <- suspendInterrupts(work(attend))
  if (inherits(caught, "error")) stop(caught)
  if (is.null(result)) {
    signalCondition(structure(list(), class = c("interrupt", "condition")))
    invokeRestart("abort")
  }
  result
}
