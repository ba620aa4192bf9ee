"""How wrong the refined image is, from the input, the image and the noise alone. docs/theory/error-bars.md has the method."""
