"""What a command prints: each kind of result in each output format."""
