library(lavaan)
model <- function(X, k) {
  paste(paste0('efa("e")*f', 1:k, collapse = " + "), "=~", paste(colnames(X), collapse = " + "))
}
tested <- function(X, k, ...) list(
  call = function() efa(as.data.frame(X), k, output = "lavaan", ...),
  read = function(fit) as.numeric(fitMeasures(fit, "chisq.scaled")))
adapter <- list(
  wlsmv = function(X, k) tested(X, k, ordered = colnames(X)),
  mlr = function(X, k) tested(X, k, estimator = "MLR"),
  polychoric = function(X, k) list(
    call = function() lavCor(as.data.frame(X), ordered = colnames(X)),
    read = function(corr) mean(abs(corr))),
  fiml = function(X, k) list(
    call = function() {
      X[is.nan(X)] <- NA
      cfa(model(X, k), as.data.frame(X), missing = "ml", se = "none", rotation = "none")
    },
    read = function(fit) as.numeric(logLik(fit))),
  errors = function(X, k) list(
    call = function() {
      standardizedSolution(cfa(model(X, k), as.data.frame(X), rotation = "geomin",
                               rotation.args = list(geomin.epsilon = 0.01, rstarts = 30)))
    },
    read = function(table) mean(table$se[table$op == "=~"])))
