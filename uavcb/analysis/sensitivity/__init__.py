"""Which inputs a plan's figures rest on."""
