# Writes counts.json: the evidence of the rules for the number of factors, from psych, lavaan and
# factanal. Run it from the top of the project.
suppressMessages({library(psych); library(lavaan)})
source("tests/reference/json.R")
set.seed(1)
options(mc.cores = 1)

hs <- HolzingerSwineford1939[paste0("x", 1:9)]
invisible(capture.output(
  parallel <- fa.parallel(cor(hs), n.obs = 301, n.iter = 2000, SMC = TRUE, plot = FALSE)))
upper <- function(columns) apply(parallel$values[, columns], 2, quantile, 0.95)
fits <- lapply(1:3, function(k) {
  factors <- paste0('efa("e")*f', 1:k, collapse = " + ")
  cfa(paste(factors, "=~", paste(names(hs), collapse = " + ")), hs, meanstructure = TRUE)
})
tests <- lapply(1:3, function(k) factanal(hs, k))
out <- list(
  parallel = list(n_factors = parallel$ncomp, eigenvalue = parallel$pc.values, threshold = upper(1:9)),
  parallel_reduced = list(n_factors = parallel$nfact, eigenvalue = parallel$fa.values, threshold = upper(10:18)),
  aic = sapply(fits, AIC), bic = sapply(fits, BIC),
  chi2 = sapply(tests, `[[`, "STATISTIC"), pvalue = sapply(tests, `[[`, "PVAL"))
writeLines(json(out), "tests/reference/counts.json")
