"""A plan, its file, and what it does in a scenario."""
