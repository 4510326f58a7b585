"""Step 2 of the paper: the external vectors leave the integral."""
