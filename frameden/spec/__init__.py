"""The spec as validated types, and how it is read and written."""
