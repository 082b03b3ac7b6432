# A drug's concentration after one oral dose, fitted by a one-compartment model.
# The data are made up: the model at 10, 1.2 and 0.2, rounded to two decimals.
parameters:
  hours: [0.25, 0.5, 1, 2, 3, 4, 6, 8, 12, 24]
  measured: [2.10, 3.56, 5.18, 5.80, 5.21, 4.41, 3.00, 2.02, 0.91, 0.08]
variables:
  scale: {start: 5, lower: 0}
  absorption: {start: 2, lower: 0}
  elimination: {start: 0.1, lower: 0}
minimize: >
  sum((scale*(exp(-elimination*hours[i]) - exp(-absorption*hours[i])) - measured[i])^2
      for i in range(len(hours)))
