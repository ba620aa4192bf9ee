# Photons, electrons or events that were counted. With read noise, use `kind: gaussian` and its `gain` instead.
noise:
  kind: poisson
  gain: 1                    # What one count adds to the stored value.
  offset: 0                  # The stored value of no count.
