"""From a family with external momenta to the differential equation of its masters."""
