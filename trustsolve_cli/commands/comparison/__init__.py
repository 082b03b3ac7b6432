"""`trustsolve compare`: several methods on one problem, or on a folder of them."""
