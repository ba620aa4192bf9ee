"""Files in, files out: destinations, batches and summaries."""
