"""Mistakes that lie between the keys of a scenario."""
