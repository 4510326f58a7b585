"""The Wolfram Language, as far as the input files of other programs use it."""
