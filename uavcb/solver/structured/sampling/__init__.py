"""The structured solver for Monte Carlo links, whose errors leave only coarse choices."""
