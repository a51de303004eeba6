# Runs one R adapter on one task: the counterpart of worker.py.
args <- commandArgs(TRUE)
loaded <- try(suppressMessages(source(file.path("benchmarks/adapters", paste0(args[1], ".R")))))
if (inherits(loaded, "try-error")) quit(status = 3)
set.seed(0)
X <- matrix(readBin(args[3], "double", file.size(args[3]) / 8), ncol = as.integer(args[4]), byrow = TRUE)
colnames(X) <- paste0("x", seq_len(ncol(X)))
task <- adapter[[args[2]]](X, as.integer(args[5]))
call <- function() suppressMessages(suppressWarnings(task$call()))

result <- call()
times <- c()
while (sum(times) < 1) {
  start <- Sys.time()
  call()
  times <- c(times, as.numeric(Sys.time() - start, units = "secs"))
}
# R's peak includes garbage that it has not yet collected.
before <- sum(gc(reset = TRUE)[, 2])
invisible(call())
after <- gc()
peak <- (sum(after[, ncol(after)]) - before) * 2^20
writeBin(as.double(c(median(times), peak, t(unclass(task$read(result))))), args[6])
