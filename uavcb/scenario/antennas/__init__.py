"""Antenna patterns from files and datasheets."""
