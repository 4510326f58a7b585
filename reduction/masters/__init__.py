"""Masters have names, closed forms or lines, and expansions in eps."""
