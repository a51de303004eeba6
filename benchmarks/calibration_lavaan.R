# lavaan's side of calibration_lavaan.py. For each CSV file it prints one line: the difference test
# and its p-value, or the loadings and their standard errors. It prints NA where a fit fails.
suppressMessages(library(lavaan))
arguments <- commandArgs(trailingOnly = TRUE)
task <- arguments[1]
k <- as.integer(arguments[2])

fit <- function(data, k, ...) {
  columns <- setdiff(names(data), "w")
  ordered <- columns[sapply(data[columns], function(x) all(x == round(x)))]
  model <- paste(paste0('efa("e")*f', 1:k, collapse = " + "), "=~", paste(columns, collapse = " + "))
  found <- cfa(model, data, ordered = if (length(ordered)) ordered,
               estimator = if (length(ordered)) "WLSMV" else "MLR", ...)
  stopifnot(lavInspect(found, "converged"))
  found
}

errors <- function(data) {
  found <- fit(data, k, sampling.weights = "w", rotation = "oblimin", rotation.args = list(rstarts = 1))
  table <- subset(standardizedSolution(found), op == "=~")
  c(table$est.std, table$se)
}

difference <- function(data) {
  # A factor too many often sends a loading to infinity, which lavaan follows for 10,000 steps.
  fits <- lapply(c(k, k - 1), function(m) fit(data, m, rotation = "none", control = list(iter.max = 200)))
  unlist(lavTestLRT(fits[[1]], fits[[2]])[2, c("Chisq diff", "Pr(>Chisq)")])
}

set.seed(0)
for (file in arguments[-(1:2)]) {
  cat(tryCatch(suppressWarnings(get(task)(read.csv(file))), error = function(e) NA), "\n")
}
