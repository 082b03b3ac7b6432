# Move a cart ten metres against drag, from rest to rest, in the least time.
parameters:
  drag: 0.2
time:
  t: [0, duration]
variables:
  duration: {lower: 0}
  position: {over: t}
  thrust: {over: t, lower: -1, upper: 1}
definitions:
  speed: position'
minimize: duration
subject_to:
  motion: position'' == thrust - drag*speed
  leaves: position(0) == 0
  from_rest: speed(0) == 0
  arrives: position(duration) == 10
  to_rest: speed(duration) == 0
