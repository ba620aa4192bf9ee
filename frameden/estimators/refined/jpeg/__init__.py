"""Restoring a JPEG: filter, return to the intervals that the file gives, and repeat."""
