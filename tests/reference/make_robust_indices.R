# Writes robust_indices.json: lavaan's cfi.robust, tli.robust and rmsea.robust. Run it from the top
# of the project, with SKFACTOR_REFERENCE_DIR set: Rscript tests/reference/make_robust_indices.R
suppressMessages(library(lavaan))
source("tests/reference/json.R")

read <- function(name) read.csv(file.path(Sys.getenv("SKFACTOR_REFERENCE_DIR"), "data", paste0(name, ".csv")))

# The rows, weights and clusters are those of make_inference.R.
with_design <- function(X) {
  row <- seq_len(nrow(X)) - 1
  cbind(X, w = 0.5 + (row * 7) %% 11 / 4, school = row %/% 9)
}
blank <- function(X) {
  X[1:9][outer(seq_len(nrow(X)) - 1, 0:8, function(i, j) (i * 5 + j * j * 3 + i %/% 7) %% 13 == 0)] <- NA
  X
}
tests <- with_design(HolzingerSwineford1939[paste0("x", 1:9)])
items <- tests
items[1:9] <- lapply(tests[1:9], function(x) findInterval(x, mean(x) + c(-1, 0, 1) * sd(x)))
bfi <- with_design(read("bfi"))
ability <- with_design(read("ability"))

out <- list()
add <- function(name, data, k, ...) {
  columns <- setdiff(names(data), c("w", "school"))
  model <- paste(paste0('efa("e")*f', 1:k, collapse = " + "), "=~", paste(columns, collapse = " + "))
  found <- suppressWarnings(cfa(model, data, rotation = "none", ...))
  indices <- as.numeric(fitMeasures(found, c("cfi.robust", "tli.robust", "rmsea.robust")))
  message(name, ": ", paste(round(indices, 5), collapse = " "))
  out[[name]] <<- list(n_factors = k, indices = indices)
}

for (set in list(list("tests", tests, blank(tests), 2), list("bfi", bfi, bfi, 5))) {
  name <- function(case) paste(set[[1]], case)
  whole <- set[[2]]; gaps <- set[[3]]; k <- set[[4]]
  add(name("mlr"), whole, k, estimator = "MLR")
  add(name("mlr weights"), na.omit(whole), k, estimator = "MLR", sampling.weights = "w")
  add(name("mlr clusters"), whole, k, estimator = "MLR", cluster = "school")
  add(name("mlr gaps"), gaps, k, estimator = "MLR", missing = "ml")
  add(name("mlr gaps weights"), gaps, k, estimator = "MLR", missing = "ml", sampling.weights = "w")
  add(name("mlr gaps clusters"), gaps, k, estimator = "MLR", missing = "ml", cluster = "school")
}
for (set in list(list("items", items, blank(items), 3), list("bfi", bfi, bfi, 5),
                 list("ability", ability, ability, 2))) {
  name <- function(case) paste(set[[1]], case)
  whole <- set[[2]]; gaps <- set[[3]]; k <- set[[4]]; ordered <- head(names(whole), -2)
  add(name("wlsmv"), whole, k, ordered = ordered)
  add(name("ulsmv"), whole, k, ordered = ordered, estimator = "ULSMV")
  add(name("wlsmv gaps"), gaps, k, ordered = ordered, missing = "pairwise")
  add(name("wlsmv weights"), whole, k, ordered = ordered, sampling.weights = "w")
}
few <- ability[1:500, c(1:4, 13:16)]
add("few wlsmv gaps", few[rowSums(!is.na(few)) > 0, ], 2, ordered = names(few), missing = "pairwise")
writeLines(json(out), "tests/reference/robust_indices.json")
