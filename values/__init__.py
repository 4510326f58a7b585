"""From a series to numbers at a point: by Pade approximants, or by its differential equation."""
