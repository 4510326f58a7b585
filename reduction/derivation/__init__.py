"""From a family of integrals to its rules and masters. `completion` has the outline."""
