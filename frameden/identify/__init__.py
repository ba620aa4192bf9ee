"""What noise an image has: a fitted estimator, detectors of what is exact, and doubts about what a spec states."""
