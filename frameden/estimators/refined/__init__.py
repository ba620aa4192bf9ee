"""The refined estimate: a non-local model of similar patches, held to the noise law."""
