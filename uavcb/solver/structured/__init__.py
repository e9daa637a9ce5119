"""A solver that uses the problem's structure: clusters and formations are designed apart."""
