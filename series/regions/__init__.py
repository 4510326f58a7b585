"""The regions of an integral with a massless cut or a light mass: some loop momenta are soft."""
