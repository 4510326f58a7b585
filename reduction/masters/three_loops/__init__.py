"""The three-loop masters with one mass. `kinds` lists them."""
