# What the plots of loci draw, against the tables and the data.

# Plotmath would draw this as a formula.
odd <- "sqrt(x)^2"

# Four chromosomes of 50 Mb, with 50 linked markers each. Two traits have one cause each, and a third has none.
linked_study <- function() {
  set.seed(1)
  haplotype <- function() c(replicate(4, cumsum(runif(50) < c(0.5, rep(0.05, 49))) %% 2))
  x <- t(replicate(300, haplotype() + haplotype()))
  dimnames(x) <- list(paste0("s", 1:300), paste0("m", 1:200))
  y <- cbind(x[, 30], -2 * x[, 170], 0) + rnorm(900)
  colnames(y) <- c("height", odd, "noise")
  list(x = x, y = y, markers = data.frame(chromosome = rep(1:4, each = 50), position = 1e6 * 1:50))
}

# The arguments of each call that `code` makes to R's graphics engine, by the engine's names for them.
drawing <- function(code) {
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  grDevices::dev.control("enable")
  before <- graphics::par("mar", "mgp", "plt")
  testthat::expect_silent(code)
  testthat::expect_equal(graphics::par("mar", "mgp", "plt"), before)

  calls <- lapply(grDevices::recordPlot()[[1]], function(item) as.list(item[[2]]))
  calls <- Filter(function(call) is.list(call[[1]]), calls)
  split(lapply(calls, `[`, -1), vapply(calls, function(call) call[[1]]$name, ""))
}

layer <- function(drawn, number) {
  points <- drawn$C_plotXY[[number]][[1]]
  cbind(points$x, points$y)
}

# The strings that are drawn as they are.
texts <- function(drawn) {
  unlist(Filter(is.character, unlist(unlist(drawn, recursive = FALSE), recursive = FALSE)))
}

along <- function(table) 5e7 * (as.numeric(table$chromosome) - 1) + table$position

expect_points <- function(found, x, y) {
  testthat::expect_equal(found[order(found[, 1], found[, 2]), ], unname(cbind(x, y))[order(x, y), ], tolerance = 1e-6)
}

restored <- function(object) {
  file <- tempfile()
  saveRDS(object, file)
  readRDS(file)
}

data <- linked_study()
scan <- restored(quietly(map_loci(data$x, data$y, markers = data$markers, max_p = 1)))

test_that("a Manhattan plot has the tests and names the loci", {
  tests <- subset(scan$associations, response == "height")
  one <- drawing(plot(scan, responses = "height"))
  expect_points(layer(one, 1), along(tests), -log10(tests$p))
  expect_true(all(c("height", "m30", "Chromosome") %in% texts(one)))

  # Above 40, the scale is one of square roots.
  whole <- drawing(plot(scan))
  expect_points(layer(whole, 2), along(scan$loci), sqrt(-log10(scan$loci$p)))
  expect_true(all(c("height", odd) %in% texts(whole)))
  expect_false(any(grepl("atlas", capture.output(scan))))
})

test_that("a QQ plot has the quantiles and the inflation", {
  p <- subset(scan$associations, response == "noise")$p
  drawn <- drawing(plot(scan, "qq", "noise"))
  expect_equal(max(layer(drawn, 1)[, 2]), -log10(min(p)), tolerance = 0.03)

  key <- drawn$C_text[[1]][[2]][[1]]
  expect_equal(key[[2]], "noise:")
  expect_equal(as.numeric(key[[3]][[3]]), qchisq(1 - median(p), 1) / qchisq(0.5, 1), tolerance = 0.05)
})

test_that("a map has each locus in the row of its response", {
  drawn <- drawing(plot(scan, "map"))
  names <- drawn$C_mtext[[1]][[1]]
  expect_equal(names, c("height", odd))
  expect_points(layer(drawn, 1), along(scan$loci), -match(scan$loci$response, names))
})

# `at` is where each predictor belongs.
expect_set <- function(drawn, members, lead, at) {
  response <- members$response[1]
  testthat::expect_setequal(layer(drawn, 2)[, 1], at[members$predictor])
  testthat::expect_equal(layer(drawn, 3)[, 1], at[[lead]])
  testthat::expect_true(all(c(paste(response, "at", lead), response, lead) %in% texts(drawn)))

  others <- names(at)[match(layer(drawn, 1)[, 1], at)]
  fifths <- pmin(4, floor(5 * c(cor(data$x[, others], data$x[, lead]))^2))
  testthat::expect_equal(drawn$C_plotXY[[1]][[5]], utils::tail(drawn$C_plotXY[[4]][[5]], 5)[fifths + 1])

  quartiles <- unname(sapply(split(data$y[, response], data$x[, lead]), quantile, c(0.25, 0.75)))
  testthat::expect_equal(rbind(drawn$C_rect[[1]][[2]], drawn$C_rect[[1]][[4]]), quartiles)
}

test_that("a locus is chosen by its row or its response", {
  at <- setNames(data$markers$position, colnames(data$x))[151:200]
  members <- subset(scan$findings, response == odd & set == 1)
  for (locus in list(match("m170", scan$loci$predictor), odd, NULL)) {
    expect_set(drawing(plot(scan, "locus", locus = locus)), members, "m170", at)
  }
  expect_true("height at m30" %in% texts(drawing(plot(scan, "locus", "height"))))

  expect_refusal(plot(scan, locus = "noise"), "no locus was found for \"noise\"")
  expect_refusal(plot(scan, locus = "hight"), "a row's number, or one of")
  expect_refusal(plot(scan, locus = 99), "there is no row 99")
  expect_refusal(plot(scan, "qq", locus = 1), "`locus` is only for")
  expect_refusal(plot(scan, "volcano"), "\"map\", \"locus\"")
})

test_that("windows show where the responses lie", {
  causes <- seq(2, 140, 2)
  y <- data$x[, causes] + rnorm(300 * 70)
  colnames(y) <- paste0("g", causes)
  genes <- data.frame(data$markers[causes, ], row.names = colnames(y))
  found <- quietly(map_loci(data$x, y, markers = data$markers, window = "3Mb", positions = genes, cleaning = FALSE))

  expect_points(layer(drawing(plot(found, "map")), 1), along(found$loci), along(genes[found$loci$response, ]))
  expect_equal(drawing(plot(found, locus = "g30"))$C_segments[[1]][[1]], 3e7)
  expect_equal(layer(drawing(plot(found, "qq")), 1)[, 2], -log10(sort(found$responses$p)))
  expect_refusal(plot(found, "qq", "g30"), "leave `responses` out")
})

test_that("a mapping without loci still plots", {
  found <- quietly(map_loci(data$x, data$y[, "noise"], max_p = 1e-9))
  expect_equal(nrow(layer(drawing(plot(found)), 1)), 0)
  expect_true("There is no locus to show." %in% texts(drawing(plot(found, "map"))))
})

test_that("a fit draws its sets along the genome, and says what a model file lacks", {
  fit <- restored(quietly(regweave(write_bed(data$x), data$y, "bayes")))
  table <- findings(fit)
  members <- merge(table, table[nrow(table), c("response", "set")], sort = FALSE)
  at <- setNames(1000 * 1:200, colnames(data$x))
  expect_set(drawing(plot(fit, locus = nrow(table))), members, members$predictor[1], at)

  file <- tempfile(fileext = ".json")
  write_regweave(fit, file)
  drawn <- drawing(plot(read_regweave(file)))
  expect_points(layer(drawn, 2), table$position, table$probability)
  expect_true(all(c("height: m30", "Position on chromosome 2 (Mb)") %in% texts(drawn)))
  expect_true(odd %in% texts(drawing(plot(read_regweave(file), "map"))))
  expect_refusal(plot(read_regweave(file), "locus"), "needs the training rows")
})

test_that("the view of a predictor that is no marker draws on any device", {
  fit <- quietly(regweave(mpg ~ wt + qsec + drat, mtcars, method = "bayes"))
  expect_true(all(c("<=5.42", "qsec", "drat") %in% texts(drawing(plot(fit, "locus")))))
})
