"""Linear operators between the scene and the samples."""
