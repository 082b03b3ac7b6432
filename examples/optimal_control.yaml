# Move a cart one metre, from rest to rest, in the least time, with at most 1 m/s² either way.
# The answer is full thrust, then full braking: 2 s.
parameters:
  n: 100
variables:
  duration: {start: 3, lower: 0.1}
  position: {size: 101}
  speed: {size: 101}
  thrust: {size: 100, lower: -1, upper: 1}
definitions:
  dt: duration/n
minimize: duration
subject_to:
  motion: position[k + 1] == position[k] + dt*(speed[k] + speed[k + 1])/2 for k in range(n)
  force: speed[k + 1] == speed[k] + dt*thrust[k] for k in range(n)
  leaves: position[0] == 0
  arrives: position[n] == 1
  at_rest: speed[k] == 0 for k in range(0, n + 1, n)
