# Writes scales.json: psych's reliabilities and scale scores. Run it from the top of the project.
suppressMessages({library(psych); library(GPArotation)})
source("tests/reference/json.R")

bfi <- psychTools::bfi[1:25]
figures <- function(X, k) {
  found <- omega(X, k, plot = FALSE)
  groups <- as.matrix(found$omega.group[-1, c("total", "general")])
  list(standardized_alpha = found$alpha, omega_total = found$omega.tot,
       omega_hierarchical = found$omega_h, groups = groups[order(groups[, 1]), ])
}
keys <- list(agreeableness = c("-A1", "A2", "A3", "A4", "A5"), openness = c("O1", "-O2", "O3", "O4", "-O5"))
out <- list(
  holzinger = figures(lavaan::HolzingerSwineford1939[paste0("x", 1:9)], 3),
  bfi = figures(na.omit(bfi), 5),
  alpha = unclass(alpha(bfi[1:5], keys = "A1")$total)[c("raw_alpha", "std.alpha")],
  ordinal_alpha = alpha(polychoric(na.omit(bfi)[16:20], correct = 0)$rho)$total$raw_alpha,
  complexity = as.numeric(fa(na.omit(bfi), 5)$complexity),
  scores = scoreItems(keys, bfi, impute = "none")$scores[1:120, ])
writeLines(json(out), "tests/reference/scales.json")
