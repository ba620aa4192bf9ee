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
  p: 2.0
  delta: 200.0
  rounding: nearest
  strength: 1.0
prior:
  beta: [0.1, 3.0]
sampler:
  method: mh
  moves: local
  chains: 2
  psrf: 1.1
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
