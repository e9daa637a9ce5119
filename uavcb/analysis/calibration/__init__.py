"""Fitting the model to a flight's logs."""
