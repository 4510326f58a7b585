"""From integrals to masters: tensors, cancelling, and bubbles."""
