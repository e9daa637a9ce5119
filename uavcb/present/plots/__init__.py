"""Plots for a paper, drawn with Matplotlib and no window."""
