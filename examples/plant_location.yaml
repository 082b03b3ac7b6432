# Which plants to open, and what to ship from each. A plant costs more per unit as it fills up.
parameters:
  rent: {Lyon: 900, Porto: 700, Turin: 800, Ghent: 650}
  capacity: {Lyon: 600, Porto: 450, Turin: 500, Ghent: 350}
  demand: {north: 325, south: 300, west: 275}
  freight:
    Lyon: {north: 2.1, south: 1.7, west: 1.9}
    Porto: {north: 3.5, south: 1.8, west: 1.1}
    Turin: {north: 2.6, south: 1.2, west: 2.8}
    Ghent: {north: 0.9, south: 3.1, west: 2.2}
variables:
  open: {over: rent, binary: true}
  ship: {over: freight, lower: 0}
definitions:
  made: sum(ship, axis=1)
minimize: rent @ open + sum(freight*ship) + sum(made^2/capacity)/2
subject_to:
  served: sum(ship, axis=0) >= demand
  running: made <= capacity*open
