"""Showing results to people: phrases, tables and plots."""
