"""The branches of a rule, so that each one is proved or sampled."""
