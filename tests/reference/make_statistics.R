# Writes statistics.json: R's figures for the options and statistics that no printed table has.
# Run it from the top of the project: Rscript tests/reference/make_statistics.R
suppressMessages({library(psych); library(GPArotation); library(lavaan)})
set.seed(1)
source("tests/reference/json.R")

# The missing values, weights and items are arithmetic, so that the tests can make them too.
hs <- HolzingerSwineford1939[paste0("x", 1:9)]
incomplete <- hs
incomplete[outer(1:301, 1:9, function(i, j) (i * 7 + j * j * 3) %% 11 == 0)] <- NA
frequencies <- 1 + (0:300 * 7) %% 3
items <- as.data.frame(lapply(hs, function(x) findInterval(x, mean(x) + c(-1, 0, 1) * sd(x))))
plain <- function(x) unname(unclass(as.matrix(unclass(x))))
efa_model <- function(k) {
  paste(paste0('efa("e")*f', 1:k, collapse = " + "), "=~", paste(names(hs), collapse = " + "))
}
out <- list()

# Correlations and their screening.
summary <- describe(incomplete)
out$describe <- list(count = summary$n, mean = summary$mean, std = summary$sd,
                     min = summary$min, max = summary$max)
out$correlations <- list(
  spearman = cor(items, method = "spearman"),
  # Each column is ranked once. method = "spearman" would rank it anew for every pair.
  spearman_pairwise = cor(sapply(incomplete, rank, na.last = "keep"), use = "pairwise"),
  pairwise = cor(incomplete, use = "pairwise"),
  weighted = cov.wt(hs, frequencies / sum(frequencies), cor = TRUE)$cor,
  uncentred = cov2cor(cov.wt(hs, center = FALSE)$cov),
  partialled = plain(partial.r(cor(hs), 3:9, 1:2)))
out$anti_image <- list(corr = KMO(hs)$Image, cov = KMO(hs)$ImCov)
out$thresholds <- matrix(lavCor(items, ordered = names(items), output = "th"), 9, byrow = TRUE)

# Extraction. An image is a variable's regression on all the others, and Harris components are
# those of the variables in units of that regression's residuals.
z <- as.data.frame(scale(hs))
images <- sapply(names(z), function(name) fitted(lm(reformulate(".", name), z)))
residual_sd <- apply(z - images, 2, sd)
components <- function(x, unit = 1, ...) {
  found <- prcomp(x, ...)
  unit * found$rotation[, 1:3] %*% diag(found$sdev[1:3])
}
weights <- 1:9
uls_of_covariances <- cfa(efa_model(3), hs, estimator = "ULS", se = "none", rotation = "none")
out$extraction <- list(
  image = components(images),
  harris = components(z, residual_sd, scale. = residual_sd),
  weighted_components = components(z, 1 / sqrt(weights), scale. = 1 / sqrt(weights)),
  covariance_components = plain(principal(cov(hs), 3, rotate = "none", covar = TRUE)$loadings) /
    apply(hs, 2, sd),
  covariance_uls = diag(lavInspect(uls_of_covariances, "est")$theta) / diag(cov(hs)))

# Rotations of three ML factors.
tight <- list(opt = list(factr = 1, pgtol = 0, maxit = 5000))
A <- plain(factanal(hs, 3, rotation = "none", control = tight)$loadings)
best <- function(run, ..., row_weights = rep(1, 9)) {
  fits <- lapply(1:30, function(i) try(silent = TRUE, suppressWarnings(
    run(A * row_weights, Random.Start(3), eps = 1e-7, maxit = 5000, ...))))
  fits <- Filter(function(f) is.list(f) && f$convergence, fits)
  values <- vapply(fits, function(f) f$Table[nrow(f$Table), 2], 0)
  plain(fits[[which.min(values)]]$loadings) / row_weights
}
free <- kronecker(diag(3), rep(1, 3))
by_lavaan <- function(...) {
  found <- cfa(efa_model(3), hs, se = "none", rotation = "quartimin", rotation.args = list(...))
  plain(lavInspect(found, "std")$lambda)
}
out$rotations <- list(
  unrotated = A,
  biquartimin = best(oblimin, gam = 0.5),
  orthogonal_pattern = best(pstT, W = 1 - free, Target = 0 * free),
  covariance = by_lavaan(std.ov = FALSE, row.weights = "none"),
  cureton_mulaik = by_lavaan(row.weights = "cureton-mulaik"))
# Covarimin collapses to dependent factors, so only its criterion is compared.
out$covarimin <- GPArotation:::vgQ.oblimin(A, gam = 1)$f
out$congruence <- factor.congruence(A, out$rotations$biquartimin, digits = 12)

# The likelihood, tests and scores of three oblimin factors, without and with missing values.
fit <- function(data, k, ...) {
  cfa(efa_model(k), data, meanstructure = TRUE, rotation = "oblimin",
      rotation.args = list(row.weights = "none"), ...)
}
figures <- function(data, ...) {
  found <- fit(data, 3, ...)
  table <- standardizedSolution(found)
  unique <- table$op == "~~" & table$lhs == table$rhs & table$lhs %in% names(hs)
  list(loadings = plain(lavInspect(found, "std")$lambda),
       criteria = as.list(fitMeasures(found, c("logl", "npar", "aic", "bic"))),
       row_logliks = lavInspect(found, "loglik.casewise")[1:12],
       difference = lavTestLRT(found, fit(data, 2, ...))[2, "Chisq diff"],
       uniqueness_errors = table$se[unique],
       regression = plain(lavPredict(found)[1:12, ]),
       bartlett = plain(lavPredict(found, method = "Bartlett")[1:12, ]))
}
out$complete <- figures(hs)
out$incomplete <- figures(incomplete, missing = "ml")

oblique <- fa(hs, 3, fm = "ml", rotate = "oblimin")
pattern <- plain(oblique$loadings)
out$scores <- list(
  loadings = pattern,
  correlations = factor.scores(hs, oblique, method = "Thurstone")$r.scores,
  least_squares = t(coef(lm(t(z[1:5, ]) ~ 0 + pattern))))
out$partial_out <- plain(residuals(lm(as.matrix(hs[3:9]) ~ x1 + x2, hs))[1:5, ])

# The moments of the saturated model, which an imputer without shrinkage must find.
saturated <- lavInspect(fit(incomplete, 3, missing = "ml", se = "none", em.h1.tol = 1e-10), "h1")
out$saturated <- list(mean = as.numeric(saturated$mean), cov = plain(saturated$cov))

writeLines(json(out), "tests/reference/statistics.json")
