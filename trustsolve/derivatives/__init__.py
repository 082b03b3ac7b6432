"""From a graph to gradients, Jacobians and Hessians. SymPy differentiates each shape once."""
