"""The routes from an integral to sums of bubbles."""
