"""Inner loops on machine words, written in Python and run as machine code."""
