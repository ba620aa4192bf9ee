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
  kind: quantized
  strength: 1.0
  chroma_strength: 1.0
  p: inf
  margin: 1.0
  enlarged: 1
  step: 24.0
  rounding: down
prior:
  kind: generalised_gaussian
  beta: [0.1, 3.0]
  beta_law: linear
sampler:
  method: none
  moves: local
  chains: 4
  psrf: 1.1
  min_ess: 100.0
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
