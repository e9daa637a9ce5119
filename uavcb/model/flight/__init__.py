"""How the swarm flies, and where it may."""
