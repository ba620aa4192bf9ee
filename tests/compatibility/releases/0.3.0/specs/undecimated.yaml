version: 1
frame:
  kind: undecimated
  levels: 2
  bases:
  - wavelet: db2
    shift: 0
  groups: level
  boundary: open
noise:
  kind: ball
  strength: 1.0
  chroma_strength: 1.0
  p: 2.0
  delta: 200.0
  margin: 1.0
  enlarged: 1
  rounding: nearest
prior:
  kind: generalised_gaussian
  beta: [0.1, 3.0]
  beta_law: linear
sampler:
  method: mh
  moves: local
  chains: 2
  psrf: 1.1
  min_ess: 100.0
  min_iterations: 40
  max_iterations: 40
  regroup: true
  seed: 5
  noise_level: fixed
estimator: mmse
tiles:
  size: 1024
  budget: 262144
  sample: 4
  uncertainty: auto
stack:
  mode: auto
maps: {}
