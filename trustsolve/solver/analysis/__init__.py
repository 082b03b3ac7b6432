"""What can be proved of a graph: signs, ranges, convexity and saturation."""
