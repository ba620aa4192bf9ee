"""Noise models, their simulation and their estimation."""
