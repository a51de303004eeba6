# Writes scales.json: the reliabilities and scale scores of psych and semTools.
# Run it from the top of the project.
suppressMessages({library(psych); library(GPArotation)})
source("tests/reference/json.R")

bfi <- psychTools::bfi[1:25]
figures <- function(X, k) {
  found <- omega(X, k, plot = FALSE)
  groups <- as.matrix(found$omega.group[-1, c("total", "general")])
  list(standardized_alpha = found$alpha, omega_total = found$omega.tot,
       omega_hierarchical = found$omega_h, ecv = as.numeric(found$ECV),
       groups = groups[order(groups[, 1]), ])
}
keys <- list(agreeableness = c("-A1", "A2", "A3", "A4", "A5"), openness = c("O1", "-O2", "O3", "O4", "-O5"))
turned <- function(X, items) { X[items] <- 7 - X[items]; X }
one_factor <- function(X, ...) {
  fit <- lavaan::cfa(paste("f =~", paste(names(X), collapse = " + ")), X, std.lv = TRUE, ...)
  as.numeric(semTools::compRelSEM(fit))
}
keyed <- function(letter, reversed) {
  X <- turned(bfi, reversed)[paste0(letter, 1:5)]
  found <- alpha(X)
  interval <- alpha.ci(found$total$raw_alpha, nrow(X), 5)
  list(alpha = found$total$raw_alpha, interval = c(interval$lower.ci, interval$upper.ci),
       item_rest = found$item.stats$r.drop, alpha_if_dropped = found$alpha.drop$raw_alpha,
       omega = one_factor(X, missing = "ml"))
}
# Two exploratory factors, written as a confirmatory model with one zero in each.
two <- turned(na.omit(bfi), paste0("A", 2:5))[c(1:5, 16:20)]
two_factors <- lavaan::cfa("a =~ A1 + A2 + A3 + A4 + A5 + N2 + N3 + N4 + N5
                            n =~ N1 + N2 + N3 + N4 + N5 + A1 + A2 + A4 + A5",
                           two, ordered = names(two), std.lv = TRUE)
out <- list(
  keyed = list(agreeableness = keyed("A", "A1"), conscientiousness = keyed("C", c("C4", "C5")),
               extraversion = keyed("E", c("E1", "E2")), neuroticism = keyed("N", NULL),
               openness = keyed("O", c("O2", "O5"))),
  omega_missing_at_random = one_factor(within(na.omit(bfi)[16:20], N2[N1 >= 4] <- N3[N1 >= 4] <- NA),
                                       missing = "ml"),
  categorical_omega = one_factor(na.omit(bfi)[16:20], ordered = paste0("N", 1:5)),
  categorical_omega_of_two = semTools::reliability(two_factors, return.total = TRUE)["omega3", "total"],
  holzinger = figures(lavaan::HolzingerSwineford1939[paste0("x", 1:9)], 3),
  bfi = figures(na.omit(bfi), 5),
  alpha = unclass(alpha(bfi[1:5], keys = "A1")$total)[c("raw_alpha", "std.alpha")],
  ordinal_alpha = alpha(polychoric(na.omit(bfi)[16:20], correct = 0)$rho)$total$raw_alpha,
  complexity = as.numeric(fa(na.omit(bfi), 5)$complexity),
  scores = scoreItems(keys, bfi, impute = "none")$scores[1:120, ])
writeLines(json(out), "tests/reference/scales.json")
