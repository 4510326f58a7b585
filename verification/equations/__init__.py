"""Checks a differential equation against its certificate, with no code of its derivation."""
