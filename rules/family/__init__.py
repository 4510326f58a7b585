"""What the identities of a family and its differential equation are made of."""
