"""Values of integrals by methods that share no code with the rules."""
