"""Master integrals, conformal maps, Pade approximants and error estimates."""
