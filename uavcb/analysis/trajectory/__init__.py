"""A plan as it is flown, and the safety checks on that."""
