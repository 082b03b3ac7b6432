"""The nonlinear program as a method sees it: values, derivatives, and the scale of each."""
