# A thermal, push-broom or sCMOS sensor with an offset in each column. The noise under them is found from the image.
noise:
  stripes: columns           # Or `rows`, `both`, `auto`, `false`.
  # stripe_sd: 15            # Of the offsets. Left out, it is estimated.
