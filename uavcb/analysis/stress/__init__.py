"""Monte Carlo simulation of a plan under drawn errors."""
