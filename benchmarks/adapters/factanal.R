adapter <- list(
  ml = function(X, k) list(
    call = function() factanal(X, k, rotation = "none"),
    read = function(fit) cbind(unclass(fit$loadings), fit$uniquenesses)),
  bic = function(X, k) list(
    call = function() lapply(1:k, function(m) factanal(X, m, rotation = "none")),
    read = function(fits) which.min(sapply(fits, function(fit) {
      nrow(X) * fit$criteria[["objective"]] - log(nrow(X)) * fit$dof
    }))))
