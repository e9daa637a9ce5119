"""Antenna arrays and propagation."""
