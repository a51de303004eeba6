# Writes groups.json: psych's congruences of groups. Run it from the top of the project.
suppressMessages(library(psych))
source("tests/reference/json.R")

bfi <- psychTools::bfi
kept <- complete.cases(bfi[1:25])
items <- bfi[kept, c(paste0("A", 1:5), paste0("C", 1:5), paste0("N", 1:5))]
group <- findInterval(bfi$age[kept], c(21, 35))

# Each factor's column, by a marker item, and reflected so that the marker loads positively.
pattern <- function(corr, method) {
  found <- unclass(fa(corr, 3, fm = method, rotate = "oblimin")$loadings)
  sapply(c("A2", "C2", "N1"), function(marker) {
    column <- found[, which.max(abs(found[marker, ]))]
    column * sign(column[marker])
  })
}
alike <- function(x, y) diag(factor.congruence(x, y, digits = 8))
compare <- function(matrices, within, method) {
  own <- lapply(matrices, pattern, method)
  list(between = t(combn(3, 2, function(pair) alike(own[[pair[1]]], own[[pair[2]]]))),
       pooled = t(sapply(own, alike, pattern(within, method))))
}

parts <- split(items, group)
within <- statsBy(cbind(items, group), "group")$rwg
dimnames(within) <- list(names(items), names(items))
latent <- lapply(parts, function(part) polychoric(part, correct = 0)$rho)
average <- Reduce(`+`, Map(`*`, latent, sapply(parts, nrow))) / nrow(items)
out <- list(pearson = compare(lapply(parts, cor), within, "ml"),
            polychoric = compare(latent, average, "uls"))
writeLines(json(out), "tests/reference/groups.json")
