"""What a result says beyond its point: errors of a fit, sensitivities, doubts."""
