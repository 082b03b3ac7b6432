# Hydrazine burnt with oxygen at 3500 K: the mixture of least Gibbs energy that keeps every atom
# (White, Johnson and Dantzig, 1958). The species: H, H2, H2O, N, N2, NH, NO, O, O2, OH.
# The prices of `atoms` are the element potentials.
parameters:
  energy: [-6.089, -17.164, -34.054, -5.914, -24.721, -14.986, -24.1, -10.708, -26.662, -22.179]
  formula:
    - [1, 2, 2, 0, 0, 1, 0, 0, 0, 1] # hydrogen
    - [0, 0, 0, 1, 2, 1, 1, 0, 0, 0] # nitrogen
    - [0, 0, 1, 0, 0, 0, 1, 1, 2, 1] # oxygen
  supplied: [2, 1, 1]
variables:
  moles: {size: 10, start: 0.1, lower: 0}
definitions:
  total: sum(moles)
minimize: sum(moles[j]*(energy[j] + log(moles[j]/total)) for j in range(10))
subject_to:
  atoms: sum(formula[i, j]*moles[j] for j in range(10)) == supplied[i] for i in range(3)
