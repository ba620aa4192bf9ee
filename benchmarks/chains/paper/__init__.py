"""Reproduces Tables I to IV of the paper from the specs in configs/."""
