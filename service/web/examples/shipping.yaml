parameters:
  supply: {Lyon: 350, Porto: 600}
  demand: {north: 325, south: 300}
  cost: {Lyon: {north: 2.1, south: 1.7}, Porto: {north: 2.5, south: 1.8}}
variables:
  ship: {over: cost, lower: 0}
minimize: sum(cost*ship)
subject_to:
  capacity: sum(ship[p]) <= supply[p] for p in supply
  served: sum(ship, axis=0) >= demand
