"""The tests' matrices are small, and parallel test workers would fight over BLAS threads."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OMP_NUM_THREADS", "1")
