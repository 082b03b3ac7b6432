# The deviation of a count is its square root. The data are simulated.
data: counts.csv
fit:
  model: counts ~ height*exp(-((energy - centre)/width)^2/2) + background
  sigma: sqrt(counts)
