"""``[terrain]``: reading an elevation model, keeping it, and standing a scenario on it."""
