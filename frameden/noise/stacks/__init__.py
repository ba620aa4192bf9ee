"""What the planes of a stack have in common, and what that says of their noise."""
