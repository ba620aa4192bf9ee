version: 1
frame:
  kind: union
  levels: 1
  bases:
  - wavelet: db4
    shift: 0
  - wavelet: db2
    shift: 1
  groups: subband
  boundary: periodic
noise:
  kind: ball
  p: 2.0
  delta: 200.0
  rounding: nearest
  strength: 1.0
prior:
  beta: [0.1, 3.0]
sampler:
  method: gibbs
  moves: published
  chains: 2
  psrf: 1.1
  min_iterations: 40
  max_iterations: 40
  regroup: false
  seed: 0
  noise_level: fixed
estimator: refined
tiles:
  size: 1024
  budget: 262144
  sample: 4
  uncertainty: auto
