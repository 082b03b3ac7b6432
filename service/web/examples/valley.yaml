variables:
  x: -1.2
  y: 1
minimize: 100(y - x^2)^2 + (1 - x)^2
