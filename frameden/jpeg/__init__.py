"""What a JPEG says of an image: reading it from a file, finding it in pixels, and the noise behind it."""
