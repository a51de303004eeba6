# Writes r.json, the values that the tests expect. Run it from the top of the project:
#   Rscript tests/reference/make_reference.R
suppressMessages({library(psych); library(GPArotation); library(lavaan)})
set.seed(1)

source("tests/reference/json.R")

hs <- HolzingerSwineford1939[paste0("x", 1:9)]
bfi_all <- psychTools::bfi[1:25]
sets <- list(holzinger = list(hs, 3), bfi = list(na.omit(bfi_all), 5),
             spi = list(psychTools::spi[11:145], 27))
tight <- list(opt = list(factr = 1, pgtol = 0, maxit = 5000))

# factanal, with the best of many varimax starts in the place of its single one.
best_varimax <- function(x, ...) {
  x <- unclass(x)
  fits <- lapply(1:15, function(i) varimax(x %*% Random.Start(ncol(x)), eps = 1e-15)$loadings)
  value <- function(l) sum(apply(l^2 / rowSums(l^2), 2, var))
  unclass(fits[[which.max(vapply(fits, value, 0))]])
}
out <- list(factanal = lapply(sets, function(set) {
  fit <- function(scores) {
    factanal(set[[1]], set[[2]], rotation = "best_varimax", scores = scores, control = tight)
  }
  f <- fit("regression")
  list(uniquenesses = f$uniquenesses, varimax = unclass(f$loadings), chi2 = f$STATISTIC,
       regression = f$scores[1:5, ], bartlett = fit("Bartlett")$scores[1:5, ])
}))
promax_fit <- factanal(hs, 3, rotation = "promax", control = tight)
out$factanal$promax <- unclass(promax_fit$loadings)

# GPArotation's best of many starts, on four ML factors of Harman's 24 tests.
A <- unclass(factanal(covmat = Harman74.cor, factors = 4, rotation = "none", control = tight)$loadings)
start <- function() Random.Start(4) %*% diag(sample(c(-1, 1), 4, replace = TRUE))
best <- function(method, oblique, args = NULL, normalize = FALSE, starts = 50) {
  run <- if (oblique) GPFoblq else GPForth
  fits <- lapply(seq_len(starts), function(i) try(silent = TRUE, suppressWarnings(
    run(A, start(), normalize, if (grepl("tandem|simplimax", method)) 1e-5 else 1e-6, 3000, method, args))))
  fits <- Filter(function(f) is.list(f) && f$convergence, fits)
  values <- vapply(fits, function(f) f$Table[nrow(f$Table), 2], 0)
  list(loadings = unclass(fits[[which.min(values)]]$loadings), value = min(values))
}
target <- matrix(0, 24, 4)
target[cbind(1:19, rep(1:4, c(4, 5, 4, 6)))] <- 0.6
known <- 1 * (target == 0 & row(target) < 20)
out$rotations <- list(unrotated = A)
for (oblique in c(FALSE, TRUE)) {
  add <- function(name, ...) {
    out$rotations[[paste0(name, if (oblique) "_oblique" else "_orthogonal")]] <<- best(..., oblique = oblique)
  }
  kappas <- c(quartimax = 0, biquartimax = 1 / 48, varimax = 1 / 24, equamax = 4 / 48,
              parsimax = 3 / 26, factor_parsimax = 1, crawford_ferguson = 0.3)
  for (name in names(kappas)) add(name, "cf", args = list(kappa = kappas[[name]]), starts = 20)
  add("quartimin", "oblimin", args = list(gam = 0), starts = 20)
  add("oblimin", "oblimin", args = list(gam = -1), starts = 20)
  add("kaiser", "oblimin", args = list(gam = 0), normalize = TRUE, starts = 20)
  add("target", "target", args = list(Target = target), starts = 20)
  add("partial", "pst", args = list(W = known, Target = target * known), starts = 20)
  for (name in c("geomin", "bifactor", "infomax", "bentler", "oblimax")) add(name, name)
  if (oblique) {
    add("simplimax", "simplimax", starts = 300)
  } else {
    for (name in c("entropy", "mccammon", "tandemI", "tandemII")) add(name, name)
  }
}

# psych.
ml <- fa(hs, 3, fm = "ml", rotate = "oblimin")
minres <- fa(hs, 3)
weights <- function(f, method) factor.scores(hs, f, method = method)$weights
varimax_fit <- fa(hs, 3, fm = "ml", rotate = "varimax")
out$psych <- list(
  kmo = KMO(hs)$MSA, kmo_per_feature = KMO(hs)$MSAi, smc = smc(hs),
  sphericity = cortest.bartlett(cor(hs), 301)$chisq, tli = ml$TLI, rmsea = ml$RMSEA[1:3],
  rms = ml$rms, determinacy = sqrt(ml$R2), ten_berge = weights(ml, "tenBerge"),
  anderson_rubin = weights(varimax_fit, "Anderson"), regression = weights(ml, "Thurstone"),
  minres = unclass(minres$loadings), minres_phi = minres$Phi,
  promax = unclass(fa(hs, 3, rotate = "promax")$loadings),
  components = unclass(principal(hs, 3)$loadings),
  schmid_leiman = schmid(cor(hs), 3)$sl[, 1:4],
  map = VSS(hs, 4, plot = FALSE)$map)

# lavaan.
efa_model <- function(data, k) {
  paste(paste0('efa("e")*f', 1:k, collapse = " + "), "=~", paste(names(data), collapse = " + "))
}
fit <- cfa(efa_model(hs, 3), hs, rotation = "oblimin", rotation.args = list(row.weights = "none"))
standardized <- standardizedSolution(fit)
pattern <- standardized[standardized$op == "=~", ]
gls <- cfa(efa_model(hs, 3), hs, estimator = "GLS")
fiml <- cfa(efa_model(bfi_all, 5), bfi_all, missing = "ml", se = "none")
ordinal <- function(data, items = names(data)) unclass(lavCor(data, ordered = items))
mixed <- hs
mixed$x1 <- findInterval(hs$x1, c(4, 5, 6))
mixed$x4 <- findInterval(hs$x4, 3.5)
mixed$x7 <- findInterval(hs$x7, c(3, 4.5))
gapped <- hs
gapped[outer(1:301, 1:9, function(i, j) (i * 7 + j * j * 3) %% 11 == 0)] <- NA
gapped_fit <- cfa(efa_model(hs, 3), gapped, missing = "ml", se = "none")
out$lavaan <- list(
  fit = as.list(fitMeasures(fit, c("logl", "chisq", "cfi", "tli", "rmsea"))),
  oblimin = matrix(pattern$est.std, 9), oblimin_se = matrix(pattern$se, 9),
  gls_uniquenesses = diag(lavInspect(gls, "est")$theta) / diag(cov(hs)),
  gls_chisq = fitMeasures(gls, "chisq"),
  bfi_fiml = as.list(fitMeasures(fiml, c("logl", "chisq", "baseline.chisq"))),
  gapped = as.list(fitMeasures(gapped_fit, c("logl", "chisq", "baseline.chisq"))),
  gapped_corr = unclass(lavCor(gapped, missing = "ml")),
  bfi_polychoric = ordinal(na.omit(bfi_all)),
  ability_tetrachoric = ordinal(as.data.frame(na.omit(psychTools::ability))),
  mixed = ordinal(mixed, c("x1", "x4", "x7")))

writeLines(json(out), "tests/reference/r.json")
