"""What the gradient and the sampling solver both use."""
