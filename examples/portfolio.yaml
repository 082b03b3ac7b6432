# Markowitz's portfolio: the least variance for a given expected return. The figures are made up.
# The price of `expected_return` is the slope of the efficient frontier.
parameters:
  target: 0.07
  mean: [0.03, 0.06, 0.09, 0.12]
  covariance:
    - [0.0016, 0.0006, 0.0004, 0.0000]
    - [0.0006, 0.0100, 0.0060, 0.0070]
    - [0.0004, 0.0060, 0.0289, 0.0210]
    - [0.0000, 0.0070, 0.0210, 0.0625]
variables:
  weight: {size: 4, start: 0.25, lower: 0, upper: 0.5}
minimize: sum(covariance[i, j]*weight[i]*weight[j] for i in range(4) for j in range(4))
subject_to:
  fully_invested: sum(weight) == 1
  expected_return: sum(mean[i]*weight[i] for i in range(4)) >= target
