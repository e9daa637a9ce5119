"""Beam patterns, and maps of who can listen."""
