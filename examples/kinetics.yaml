# The rates of two reactions in a row, A to B to C. A and B were measured at different times.
data: kinetics.csv
time:
  t: [0, max(minutes)]
definitions:
  half_life: log(2)/k1
subject_to:
  - A' == -k1*A
  - B' == k1*A - k2*B
  - A(0) == A0
  - B(0) == 0
fit:
  - reactant ~ A(minutes)
  - product ~ B(minutes)
