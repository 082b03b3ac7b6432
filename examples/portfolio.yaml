# Markowitz's portfolio: the least variance for a given expected return. The figures are made up.
# The price of `expected_return` is the slope of the efficient frontier.
parameters:
  target: 0.07
  returns: {bills: 0.03, bonds: 0.06, stocks: 0.09, ventures: 0.12}
  covariance:
    bills: {bills: 0.0016, bonds: 0.0006, stocks: 0.0004, ventures: 0}
    bonds: {bills: 0.0006, bonds: 0.0100, stocks: 0.0060, ventures: 0.0070}
    stocks: {bills: 0.0004, bonds: 0.0060, stocks: 0.0289, ventures: 0.0210}
    ventures: {bills: 0, bonds: 0.0070, stocks: 0.0210, ventures: 0.0625}
variables:
  weight: {over: returns, start: 0.25, lower: 0, upper: 0.5}
minimize: weight @ covariance @ weight
subject_to:
  fully_invested: sum(weight) == 1
  expected_return: returns @ weight >= target
