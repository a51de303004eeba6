# Writes inference.json: lavaan's robust tests and standard errors. Run it from the top of the
# project: Rscript tests/reference/make_inference.R
suppressMessages(library(lavaan))
source("tests/reference/json.R")

# The weights and clusters are arithmetic in the row number, so that the tests can make them too.
with_design <- function(X) {
  row <- seq_len(nrow(X)) - 1
  cbind(X, w = 0.5 + (row * 7) %% 11 / 4, school = row %/% 9)
}

fit <- function(data, k, ...) {
  ordinal <- "ordered" %in% names(list(...))
  items <- setdiff(names(data), c("w", "school"))
  model <- paste(paste0('efa("e")*f', 1:k, collapse = " + "), "=~", paste(items, collapse = " + "))
  set.seed(0)
  suppressWarnings(cfa(model, data, rotation = if (ordinal) "oblimin" else "none",
                       rotation.args = list(rstarts = 10, std.ov = !ordinal), ...))
}

# standardizedSolution's errors of rotated loadings are not the delta method's: for ordinal items,
# with nothing to standardize, they differ from parameterEstimates. So those are taken for ordinal
# items. Continuous columns are fitted unrotated, and lavaan's vcov is carried through GPArotation.
solution <- function(found, k) {
  table <- parameterEstimates(found)
  common <- table$op == "=~"
  if (lavInspect(found, "categorical")) {
    return(list(loadings = matrix(table$est[common], ncol = k), errors = matrix(table$se[common], ncol = k)))
  }
  items <- unique(table$rhs[common])
  rotated <- function(x, start) {
    A <- matrix(x[paste0(table$lhs, "=~", table$rhs)[common]], ncol = k)
    A[is.na(A)] <- 0
    A <- A / sqrt(rowSums(A^2) + x[paste0(items, "~~", items)])
    suppressWarnings(GPArotation::oblimin(A, start, eps = 1e-7, maxit = 5000))
  }
  x <- unclass(coef(found))
  best <- rotated(x, diag(k))
  spread <- eigen(vcov(found), symmetric = TRUE)
  slopes <- sapply(seq_along(x), function(i) {
    step <- 0.02 * sqrt(max(spread$values[i], 0)) * spread$vectors[, i]
    c(rotated(x + step, best$Th)$loadings - rotated(x - step, best$Th)$loadings) / 0.04
  })
  list(loadings = unclass(best$loadings), errors = matrix(sqrt(rowSums(slopes^2)), ncol = k))
}

figures <- function(name, data, k, ..., fewer = FALSE) {
  message(name)
  found <- fit(data, k, ...)
  measures <- c("chisq", "baseline.chisq", "cfi", "tli", "rmsea", "rmsea.ci.upper")
  scaled <- length(lavInspect(found, "test")) > 1
  out <- as.list(setNames(fitMeasures(found, paste0(measures, if (scaled) ".scaled")), measures))
  out$srmr <- as.numeric(fitMeasures(found, "srmr"))
  out <- c(out, lapply(solution(found, k), round, 5))
  if (fewer) out$difference <- lavTestLRT(found, fit(data, k - 1, ...))[2, "Chisq diff"]
  out
}

bfi <- with_design(psychTools::bfi[1:25])
ability <- with_design(as.data.frame(psychTools::ability))
tests <- with_design(HolzingerSwineford1939[paste0("x", 1:9)])
items <- tests
items[1:9] <- lapply(tests[1:9], function(x) findInterval(x, mean(x) + c(-1, 0, 1) * sd(x)))
blank <- function(X) {
  X[1:9][outer(seq_len(nrow(X)) - 1, 0:8, function(i, j) (i * 5 + j * j * 3 + i %/% 7) %% 13 == 0)] <- NA
  X
}
mixed <- cbind(items[1:4], tests[5:11])

out <- list()
add <- function(name, ...) out[[name]] <<- figures(name, ...)
for (set in list(list("tests", tests, blank(tests), 3), list("bfi", bfi, bfi, 5))) {
  name <- function(case) paste(set[[1]], case)
  whole <- set[[2]]; gaps <- set[[3]]; k <- set[[4]]
  add(name("mlr"), whole, k, estimator = "MLR", fewer = TRUE)
  add(name("fiml"), gaps, k, missing = "ml", fewer = TRUE)
  add(name("mlr gaps"), gaps, k, estimator = "MLR", missing = "ml", fewer = TRUE)
  # Without missing = "ml", lavaan scales weighted covariances by another divisor than their scores.
  add(name("mlr weights"), na.omit(whole), k, estimator = "MLR", missing = "ml", sampling.weights = "w")
  add(name("mlr clusters"), whole, k, estimator = "MLR", cluster = "school")
  add(name("mlr gaps weights"), gaps, k, estimator = "MLR", missing = "ml", sampling.weights = "w")
  add(name("mlr gaps clusters"), gaps, k, estimator = "MLR", missing = "ml", cluster = "school")
}
for (set in list(list("items", items, blank(items), 3), list("bfi", bfi, bfi, 5),
                 list("ability", ability, ability, 2))) {
  name <- function(case) paste(set[[1]], case)
  whole <- set[[2]]; gaps <- set[[3]]; k <- set[[4]]; ordered <- head(names(whole), -2)
  add(name("wlsmv"), whole, k, ordered = ordered, fewer = TRUE)
  add(name("ulsmv"), whole, k, ordered = ordered, estimator = "ULSMV")
  add(name("wlsmv gaps"), gaps, k, ordered = ordered, missing = "pairwise")
  add(name("wlsmv weights"), whole, k, ordered = ordered, sampling.weights = "w")
}
add("ability mlr", ability, 2, estimator = "MLR")
add("ability mlr gaps", ability, 2, estimator = "MLR", missing = "ml")
add("mixed wlsmv", cbind(mixed[1:4], scale(mixed[5:9]), mixed[10:11]), 3, ordered = paste0("x", 1:4))

uls <- cfa('efa("e")*f1 + efa("e")*f2 + efa("e")*f3 =~ x1 + x2 + x3 + x4 + x5 + x6 + x7 + x8 + x9',
           sample.cov = cor(tests[1:9]), sample.nobs = 301, estimator = "ULS", se = "none")
out$browne <- lavTest(uls, "browne.residual.nt.model")$stat
out$psych_uls <- unclass(psych::fa(tests[1:9], 3, rotate = "none"))[c("STATISTIC", "TLI")]
out$mardia <- unclass(psych::mardia(tests[1:9], plot = FALSE))[c("b1p", "b2p", "skew", "kurtosis")]
out$ebm <- round(lavPredict(fit(blank(items), 3, ordered = names(items)[1:9], missing = "pairwise"))[1:12, ], 5)
writeLines(json(out), "tests/reference/inference.json")
