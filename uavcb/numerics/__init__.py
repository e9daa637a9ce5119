"""Numerical tools that know no physics: array types, Numba kernels, threads and optimisers."""
