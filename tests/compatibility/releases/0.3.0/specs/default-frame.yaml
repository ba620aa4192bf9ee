version: 1
frame:
  kind: shifts
  levels: 3
  bases:
  - wavelet: db2
    shift: 0
  - wavelet: db2
    shift: 1
  - wavelet: db2
    shift: 2
  - wavelet: db2
    shift: 3
  groups: tied
  boundary: open
noise:
  kind: ball
  strength: 1.0
  chroma_strength: 1.0
  p: inf
  delta: 25.0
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
  size: 1024
  budget: 262144
  sample: 4
  uncertainty: auto
stack:
  mode: auto
maps: {}
