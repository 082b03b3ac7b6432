"""From a graph to gradients, Jacobians and Hessians."""
