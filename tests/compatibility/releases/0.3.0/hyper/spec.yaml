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
  sigma: 13.62
  margin: 1.0
  enlarged: 1
  rounding: nearest
  estimated: true
  range: [0.0, 255.0]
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
  noise_level: sampled
estimator: refined
tiles:
  size: 1024
  budget: 262144
  sample: 4
  uncertainty: auto
stack:
  mode: auto
maps: {}
