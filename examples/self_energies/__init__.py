"""Rule sets for two-loop self-energies, each with its pytest file."""
