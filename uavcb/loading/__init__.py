"""Reading scenarios and plans, and checking them against the model."""
