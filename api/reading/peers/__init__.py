"""The input files of other programs: AMFlow, Kira and FIRE."""
