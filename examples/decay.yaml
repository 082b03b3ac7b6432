# Counts of a radioactive sample, whose deviation is their square root.
# The data are simulated, with a = 400, tau = 6.5 and c = 30.
data: decay.csv
fit:
  model: counts ~ a*exp(-t/tau) + c
  sigma: sqrt(counts)
definitions:
  half_life: tau*log(2)
