"""Samples with their axes, masks and limits. Nothing here knows a noise law."""
