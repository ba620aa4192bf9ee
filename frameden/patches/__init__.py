"""The denoiser for Gaussian noise, on groups of similar patches. Arrays are (channels, planes, rows, columns)."""
