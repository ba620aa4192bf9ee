version: 1
frame:
  kind: union
  levels: 1
  bases:
  - wavelet: db2
    shift: 0
  groups: subband
  boundary: open
noise:
  kind: gaussian
  strength: 1.0
  chroma_strength: 1.0
  p: inf
  sigma: 12.0
  margin: 1.0
  enlarged: 1
  rounding: nearest
prior:
  kind: generalised_gaussian
  beta: [0.1, 3.0]
  beta_law: linear
sampler:
  method: gibbs
  moves: local
  chains: 2
  psrf: 1.1
  min_ess: 100.0
  min_iterations: 40
  max_iterations: 40
  regroup: true
  seed: 0
  noise_level: fixed
estimator: refined
tiles:
  size: 64
  budget: 4096
  sample: 1
  uncertainty: auto
stack:
  mode: auto
maps: {}
