"""Population algorithms. Each is a frozen object whose fields are its ``solver.options``."""
