"""The search for the best of many optima: with integers, choices or `options.global`."""
