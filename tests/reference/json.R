# Lists, matrices and vectors as JSON.
json <- function(x) {
  if (is.list(x)) {
    return(paste0("{", paste0('"', names(x), '": ', vapply(x, json, ""), collapse = ",\n"), "}"))
  }
  if (is.matrix(x)) return(paste0("[", paste(apply(unclass(x), 1, vec), collapse = ","), "]"))
  if (length(x) == 1) sprintf("%.12g", x) else vec(x)
}
vec <- function(x) paste0("[", paste(sprintf("%.7g", x), collapse = ","), "]")
