# Move a cart one metre, from rest to rest, in the least time, with at most 1 m/s² either way.
# The answer is full thrust, then full braking: 2 s.
parameters:
  n: 100
variables:
  duration: {start: 3, lower: 0.1}
  position: {size: n + 1}
  speed: {size: n + 1}
  thrust: {size: n, lower: -1, upper: 1}
definitions:
  dt: duration/n
minimize: duration
subject_to:
  motion: diff(position) == dt*(speed[:-1] + speed[1:])/2
  force: diff(speed) == dt*thrust
  leaves: position[0] == 0
  arrives: position[-1] == 1
  at_rest: speed[[0, -1]] == 0
