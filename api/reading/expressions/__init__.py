"""From the text of one expression to its value."""
