"""Diagram files and scripts that run as they stand."""
