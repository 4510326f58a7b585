"""Step 4 of the paper: sums of vacuum integrals as sums of masters."""
