"""The structured solver for closed-form links, which have analytic gradients."""
