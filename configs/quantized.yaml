# Banding, terraces or too few bits: the values were rounded to multiples of a step.
noise:
  kind: quantized
  step: 16                   # Leave it out to have it read from the values.
  rounding: nearest          # `down` if they were truncated
