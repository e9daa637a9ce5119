"""Episodes: a swarm that acts step by step, while eavesdroppers and stations move."""
