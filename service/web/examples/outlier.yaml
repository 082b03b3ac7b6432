parameters:
  t: [0, 1, 2, 3, 4]
  y: [1, 3, 12, 7, 9]
variables:
  slope: 0
  offset: 0
minimize: sum(abs(slope*t + offset - y))
