"""The route through Schwinger parameters. `route` has the idea."""
