"""What the planes of a stack have in common."""
