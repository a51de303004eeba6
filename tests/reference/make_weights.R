# Writes weights.json: lavaan's solution with sampling weights. Run it from the top of the project.
suppressMessages(library(lavaan))
source("tests/reference/json.R")

items <- na.omit(psychTools::bfi[1:25])[c(paste0("A", 1:5), paste0("N", 1:5))]
# Expansion weights that vary tenfold, and depend on an answer.
items$w <- 300 * (1 + seq_len(nrow(items)) %% 5) * (1 + (items$N1 > 3))
model <- paste('efa("block") * f1 + efa("block") * f2 =~', paste(names(items)[1:10], collapse = " + "))
fit <- cfa(model, items, rotation = "oblimin", sampling.weights = "w", estimator = "MLR")
loadings <- subset(standardizedSolution(fit), op == "=~")
out <- list(loadings = matrix(loadings$est.std, 10), standard_errors = matrix(loadings$se, 10))
writeLines(json(out), "tests/reference/weights.json")
