"""The transitions that the samplers are made of, one kind to a file."""
