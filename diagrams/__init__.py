"""What a diagram is: its lines, routing, cuts and thresholds. Nothing here runs a rule."""
