# A photograph or micrograph whose noise is unknown. This is what runs without a spec.
noise:
  kind: auto
  strength: 1.0              # Above 1 smooths more, below 1 keeps more grain.
  chroma_strength: 1.0       # The same for colour alone: raise it against blotches.
