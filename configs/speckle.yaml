# Noise in proportion to the intensity: radar, ultrasound, laser light, a path tracer. Not for values in decibels.
noise:
  kind: speckle
  looks: 4                   # The mean squared over the variance. Leave it out to have it estimated.
