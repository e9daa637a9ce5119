"""Missions without beamforming, to compare a plan with."""
