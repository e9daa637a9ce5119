"""Running things: single runs, batches, and the tables and figures made from their results."""
