"""`trustsolve STUB -AMPL`: the protocol by which Pyomo, AMPL and JuMP call a solver."""
