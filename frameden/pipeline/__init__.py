"""The method alone: resolve the noise, cut the image, estimate, and assemble the result."""
