"""One module or R script per program. Each maps a kind of task to its public call."""
