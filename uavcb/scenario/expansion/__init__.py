"""Rewriting a file's shorthands as explicit values in the local frame."""
