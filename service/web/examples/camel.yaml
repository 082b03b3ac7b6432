variables:
  x: {start: 1.2, lower: -3, upper: 3}
  y: {start: 1, lower: -2, upper: 2}
minimize: (4 - 2.1x^2 + x^4/3)*x^2 + x*y + (4y^2 - 4)*y^2
options:
  starts: 64
