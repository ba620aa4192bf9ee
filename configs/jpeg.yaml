# Blocks, ringing and smeared colour: undo JPEG compression, and remove nothing else.
noise:
  kind: jpeg                 # A JPEG file's own tables are used. In other pixels, they are looked for.
  # quality: 75              # For pixels that were once a JPEG, if the tables cannot be found
  # sigma: 10                # Noise that was there before the compression
