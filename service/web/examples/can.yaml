parameters:
  millilitres: 330
variables:
  radius: {start: 7, lower: 0}
  height: {start: 4, lower: 0}
minimize: 2*pi*radius*(radius + height)
subject_to:
  volume: pi*radius^2*height >= millilitres
