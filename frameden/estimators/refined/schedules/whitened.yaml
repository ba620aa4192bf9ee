# Three of the Gaussian passes. At three sizes, all six gain 0.03 dB more on simulated cameras, in twice the time.
passes:
- search: {patch: 7, count: 64, stride: 6, radius: 23, nearness: 0.0006, phase: 2}
  filter: {mixes: patches, ridge: 0.47, removal: 0.474}
  leaves: 0.56
  guide_noise: 0.0
  trust: 1.0
- search: {patch: 5, count: 64, stride: 5, radius: 23, nearness: 0.0004, phase: 3}
  filter: {mixes: pixels, ridge: 0.85, removal: 1.004}
  leaves: 0.4
  guide_noise: 1.3
  trust: 1.0
- search: {patch: 4, count: 48, stride: 4, radius: 23, nearness: 0.1, phase: 0}
  filter: {mixes: pixels, ridge: 1.07, removal: 1.114}
  leaves: 0.0
  guide_noise: 1.3
  trust: 0.94
