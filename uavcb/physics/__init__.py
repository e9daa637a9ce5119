"""Formulas and kernels that know no scenario.

The frame is x east, y north, z up, in metres. Arrays put the coordinate first and the batch last,
``(3, element, batch)``, so that every inner loop runs over contiguous memory.
"""
