# Hot and dead pixels, salt and pepper or fireflies. The noise under them is found from the image.
noise:
  impulses: 0.02             # Their share of the samples, roughly. `auto` finds it, and `false` keeps every sample.
  # impulse_values: [0, 255] # If they are stuck at known values. No other sample is then replaced.
