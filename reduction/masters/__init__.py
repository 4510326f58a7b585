"""The master integrals: one file for each kind, and the table of the kinds in `master`."""
