"""Scenarios: frozen objects, and the files that describe them."""
