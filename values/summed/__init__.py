"""Values of a series in small masses or in a limit, which is summed as it stands."""
