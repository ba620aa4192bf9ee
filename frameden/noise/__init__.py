"""Noise laws, and the impulses and stripes that lie on top of them. `identify` finds out which an image has."""
