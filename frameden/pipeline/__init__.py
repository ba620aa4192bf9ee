"""Image and spec in, result out: channels, tiles, batches."""
