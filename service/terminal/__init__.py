"""`trustsolve solve` and `trustsolve compare`."""
