library(psych)
fit_by <- function(method) function(X, k) list(
  call = function() fa(X, k, fm = method, rotate = "none", scores = "none"),
  read = function(fit) cbind(unclass(fit$loadings), fit$uniquenesses))
adapter <- list(
  ml = fit_by("ml"),
  uls = fit_by("minres"),
  parallel = function(X, k) list(
    call = function() {
      capture.output(result <- fa.parallel(X, fa = "pc", n.iter = 100, plot = FALSE))
      result
    },
    read = function(result) result$ncomp))
