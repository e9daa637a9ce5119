"""A mission time that no plan can beat. docs/bound.md has the proof, step by step."""
