"""From a point to a Result: prices, standard errors, sensitivities and messages."""
