"""What the refinement does differently when it is given the planes of a volume together."""
