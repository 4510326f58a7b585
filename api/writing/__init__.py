"""Everything that smallq writes."""
