passes:
- search: {patch: 7, count: 64, stride: 6, radius: 23, nearness: 0.0006, phase: 2}
  filter: {mixes: patches, ridge: 0.47, removal: 0.474}
  leaves: 0.56
  guide_noise: 0.0
  trust: 1.0
- search: {patch: 6, count: 64, stride: 6, radius: 23, nearness: 0.001, phase: 4}
  filter: {mixes: pixels, ridge: 1.04, removal: 1.152}
  leaves: 0.7
  guide_noise: 0.9
  trust: 1.19
- search: {patch: 6, count: 64, stride: 5, radius: 23, nearness: 0.02, phase: 1}
  filter: {mixes: patches, ridge: 0.83, removal: 0.829}
  leaves: 0.28
  guide_noise: 1.3
  trust: 0.93
- search: {patch: 5, count: 64, stride: 5, radius: 23, nearness: 0.0004, phase: 3}
  filter: {mixes: pixels, ridge: 0.85, removal: 1.004}
  leaves: 0.4
  guide_noise: 1.3
  trust: 1.0
- search: {patch: 5, count: 48, stride: 5, radius: 23, nearness: 0.0006, phase: 0}
  filter: {mixes: patches, ridge: 1.11, removal: 1.064}
  leaves: 0.18
  guide_noise: 0.5
  trust: 1.17
- search: {patch: 4, count: 48, stride: 4, radius: 23, nearness: 0.1, phase: 0}
  filter: {mixes: pixels, ridge: 1.07, removal: 1.114}
  leaves: 0.0
  guide_noise: 1.3
  trust: 0.94
