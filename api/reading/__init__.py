"""Everything that smallq reads. Text is parsed, and never evaluated as code."""
