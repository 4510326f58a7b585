"""Values of a series in small masses, which is summed as it stands."""
