# The lightest coil spring that bears its load: the tension-compression spring, a standard test of
# engineering design. Lengths are in inches.
variables:
  wire: {start: 0.1, lower: 0.05, upper: 2}
  coil: {start: 0.5, lower: 0.25, upper: 1.3}
  turns: {start: 10, lower: 2, upper: 15}
minimize: (turns + 2)*coil*wire^2
subject_to:
  deflection: coil^3*turns >= 71785*wire^4
  shear: (4*coil^2 - wire*coil)/(12566*(coil*wire^3 - wire^4)) + 1/(5108*wire^2) <= 1
  surge: 140.45*wire >= coil^2*turns
  diameter: wire + coil <= 1.5
