"""Coordinate reference systems, and the local frame."""
