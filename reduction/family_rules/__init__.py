"""Rules for the integrals of any family: where they fit, and what they leave."""
