# A drug's concentration after one oral dose, fitted by a one-compartment model.
# The data are made up: the model at 10, 1.2 and 0.2, rounded to two decimals.
data: curve_fit.csv
variables:
  scale: {start: 5, lower: 0}
  absorption: {start: 2, lower: 0}
  elimination: {start: 0.1, lower: 0}
definitions:
  model(t): scale*(exp(-elimination*t) - exp(-absorption*t))
  half_life: log(2)/elimination
minimize: sum((model(time) - concentration)^2)
