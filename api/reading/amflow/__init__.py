"""Input files of AMFlow (Liu and Ma, arXiv:2201.11669). They are parsed, and never run."""
