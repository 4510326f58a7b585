"""Independent oracles, and the properties that a rule set must have."""
