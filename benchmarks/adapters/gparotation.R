library(GPArotation)
adapter <- list(
  quartimin = function(A, k) list(
    call = function() lapply(1:30, function(i) quartimin(A, Random.Start(k))),
    read = function(fits) fits[[which.min(sapply(fits, function(fit) min(fit$Table[, 2])))]]$loadings))
