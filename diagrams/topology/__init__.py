"""What follows from the lines of a diagram alone: routing, cuts, thresholds and graph."""
