"""Identities between integrands, which hold before any integration."""
