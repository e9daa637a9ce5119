"""Power, trajectories and separation of multirotors."""
