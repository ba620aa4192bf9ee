"""How wrong the refined image is, from the input, the image and the noise alone. See docs/theory/error-bars.md."""
