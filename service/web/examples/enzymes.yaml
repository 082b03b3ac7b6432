# Each enzyme is fitted on its own. The data are simulated.
data: enzymes.csv
fit:
  model: rate ~ Vmax*substrate/(Km + substrate)
  by: enzyme
