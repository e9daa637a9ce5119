"""The terminal app: screens and widgets, and no physics."""
