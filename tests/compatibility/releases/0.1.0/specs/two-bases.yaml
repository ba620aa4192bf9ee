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
  kind: gaussian
  p: inf
  sigma: 12.0
  rounding: nearest
  strength: 1.0
prior:
  beta: [0.5, 2.0]
  sd: [0.5, 500.0]
sampler:
  method: gibbs
  moves: local
  chains: 2
  psrf: 1.1
  min_iterations: 40
  max_iterations: 40
  regroup: true
  seed: 0
  noise_level: fixed
estimator: map
tiles:
  size: 1024
  budget: 262144
  sample: 4
  uncertainty: auto
