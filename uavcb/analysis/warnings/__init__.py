"""Where a valid scenario or a feasible plan may mislead."""
