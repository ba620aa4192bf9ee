"""Point estimates of the clean image."""
