"""From the keys of a diagram file to its integrals and kinematics."""
