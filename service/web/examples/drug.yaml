# Every name that is no column is fitted, and needs no start.
data: drug.csv
fit: concentration ~ scale*(exp(-elimination*time) - exp(-absorption*time))
variables:
  scale: {lower: 0}
definitions:
  half_life: log(2)/elimination
