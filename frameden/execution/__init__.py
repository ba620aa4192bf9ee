"""Where the work runs: threads, Dask, checkpoints and interrupts. Nothing here changes a result."""
