variables:
  x: -1.1
  y: 0.4
minimize: 100(y - x^2)^2 + (1 - x)^2
subject_to:
  disc: x^2 + y^2 <= 1.5
