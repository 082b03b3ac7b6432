# A generator is off, or runs above its least output and costs a fee.
parameters:
  demand: 410
  least: {coal: 150, gas: 60, oil: 20, hydro: 40, wood: 30}
  most: {coal: 300, gas: 200, oil: 80, hydro: 120, wood: 70}
  price: {coal: 21, gas: 27, oil: 38, hydro: 12, wood: 24}
variables:
  power: {over: most, lower: 0, upper: most}
minimize: price @ power + sum(power^2)/50 + 400*count(power > 0)
subject_to:
  served: sum(power) >= demand
  running: power == 0 or power >= least
