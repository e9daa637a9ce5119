"""Zones from a file's features: no-fly areas, fences, and where eavesdroppers may be."""
