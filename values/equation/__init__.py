"""Values from the differential equation of a diagram."""
