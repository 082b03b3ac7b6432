# The rates of infection and recovery, from the daily count of those who are ill. The data are simulated.
data: epidemic.csv
parameters:
  people: 800
time:
  t: [0, 14]
fit: ill ~ I(day)
subject_to:
  - S' == -infection*S*I/people
  - I' == infection*S*I/people - recovery*I
  - S(0) == people - 1
  - I(0) == 1
definitions:
  R0: infection/recovery
