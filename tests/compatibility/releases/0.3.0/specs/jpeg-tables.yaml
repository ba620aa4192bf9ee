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
  kind: jpeg
  strength: 1.0
  chroma_strength: 1.0
  p: inf
  margin: 1.0
  enlarged: 1
  tables:
  - [20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 30, 31, 32, 33, 34, 35, 36, 37, 38, 39, 40, 41, 42, 43, 44, 45, 46, 47, 48, 49,
    50, 51, 52, 53, 54, 55, 56, 57, 58, 59, 60, 61, 62, 63, 64, 65, 66, 67, 68, 69, 70, 71, 72, 73, 74, 75, 76, 77, 78, 79,
    80, 81, 82, 83]
  grid: [3, 5]
  rounding: nearest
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
