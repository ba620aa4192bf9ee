# Magnitude MRI from one coil. The result is free of the noise floor, so its background is darker than the input's.
noise:
  kind: rician
  # sigma: 30                # Of the real and the imaginary part. Left out, it is read from the background.
