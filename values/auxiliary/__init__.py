"""The numbers of a plan with auxiliary masses."""
