"""Real ground: its heights, the diffraction over it, and flight above it."""
