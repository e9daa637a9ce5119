"""Running things: single runs and batches, their identity, and comparing and verifying them."""
