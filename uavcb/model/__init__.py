"""A plan and its score. Everything above reaches the physics through a :class:`Model`."""
