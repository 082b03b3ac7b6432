# Six points in a square, as far apart as they can be. The search proves that no others are better.
parameters:
  n: 6
variables:
  x: {size: n, lower: 0, upper: 1}
  y: {size: n, lower: 0, upper: 1}
  distance: {lower: 0, upper: 2}
maximize: distance
subject_to:
  apart: (x[i] - x[j])^2 + (y[i] - y[j])^2 >= distance^2 for i in range(n) for j in range(i)
  in_order: x[1:] >= x[:-1]
options:
  global: true
