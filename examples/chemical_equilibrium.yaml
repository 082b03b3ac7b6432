# Hydrazine burnt with oxygen at 3500 K: the mixture of least Gibbs energy that keeps every atom
# (White, Johnson and Dantzig, 1958). The prices of `atoms` are the element potentials.
parameters:
  energy: {H: -6.089, H2: -17.164, H2O: -34.054, N: -5.914, N2: -24.721,
           NH: -14.986, NO: -24.1, O: -10.708, O2: -26.662, OH: -22.179}
  formula: # how many atoms each species has, in the order above
    hydrogen: [1, 2, 2, 0, 0, 1, 0, 0, 0, 1]
    nitrogen: [0, 0, 0, 1, 2, 1, 1, 0, 0, 0]
    oxygen: [0, 0, 1, 0, 0, 0, 1, 1, 2, 1]
  supplied: {hydrogen: 2, nitrogen: 1, oxygen: 1}
variables:
  moles: {over: energy, start: 0.1, lower: 0}
minimize: sum(moles*(energy + log(moles/sum(moles))))
subject_to:
  atoms: formula @ moles == supplied
