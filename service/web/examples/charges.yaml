parameters:
  n: 40
variables:
  P: {size: [n, 3]}
minimize: sum(1/norm(P[i] - P[j]) for i in range(n) for j in range(i))
subject_to:
  sphere: sum(P^2, axis=1) == 1
