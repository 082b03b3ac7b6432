"""Joins the derivatives of the terms into gradients, Jacobians and Hessians."""
