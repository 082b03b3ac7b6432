"""Benchmarks. Run each as a module from the root of the checkout; see README.md here."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as in a worker
