"""The routes from an integral to its bubbles. `table` lists them."""
