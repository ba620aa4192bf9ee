"""Frames: analysis, synthesis, atoms and groups."""
