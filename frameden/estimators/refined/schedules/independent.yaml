rounds:
- passes:
  - search: {patch: 7, count: 48, stride: 6, radius: 15, nearness: 0.002, phase: 2}
    filter: {mixes: patches, ridge: 0.91, removal: 0.884}
    leaves: 0.38
    guide_noise: 0.0
    trust: 1.0
  - search: {patch: 6, count: 48, stride: 5, radius: 15, nearness: 0.002, phase: 4}
    filter: {mixes: pixels, ridge: 0.71, removal: 0.855}
    leaves: 0.0
    guide_noise: 1.0
    trust: 1.0
  leverage: 0.94
  least_leverage: 0.002
  spread: 0.79
  least_variance: 0.017
- passes:
  - search: {patch: 7, count: 48, stride: 6, radius: 15, nearness: 0.002, phase: 3}
    filter: {mixes: patches, ridge: 0.9, removal: 0.93}
    leaves: 0.26
    guide_noise: 0.1
    trust: 1.0
  - search: {patch: 6, count: 48, stride: 5, radius: 15, nearness: 0.0004, phase: 0}
    filter: {mixes: pixels, ridge: 1.02, removal: 1.132}
    leaves: 0.0
    guide_noise: 0.9
    trust: 1.0
  leverage: 1.07
  least_leverage: 0.018
  spread: 1.25
  least_variance: 0.019
- passes:
  - search: {patch: 7, count: 64, stride: 6, radius: 23, nearness: 0.0007, phase: 2}
    filter: {mixes: patches, ridge: 0.48, removal: 0.474}
    leaves: 0.39
    guide_noise: 0.0
    trust: 1.0
  - search: {patch: 6, count: 64, stride: 6, radius: 23, nearness: 0.001, phase: 4}
    filter: {mixes: pixels, ridge: 0.86, removal: 0.924}
    leaves: 0.63
    guide_noise: 1.1
    trust: 1.19
  - search: {patch: 6, count: 64, stride: 5, radius: 23, nearness: 0.07, phase: 1}
    filter: {mixes: patches, ridge: 0.75, removal: 0.731}
    leaves: 0.32
    guide_noise: 1.2
    trust: 0.93
  - search: {patch: 5, count: 64, stride: 5, radius: 23, nearness: 0.0002, phase: 3}
    filter: {mixes: pixels, ridge: 0.87, removal: 1.065}
    leaves: 0.47
    guide_noise: 1.4
    trust: 1.0
  - search: {patch: 5, count: 48, stride: 5, radius: 23, nearness: 0.0007, phase: 0}
    filter: {mixes: patches, ridge: 1.1, removal: 1.107}
    leaves: 0.22
    guide_noise: 0.6
    trust: 1.17
  - search: {patch: 4, count: 48, stride: 4, radius: 23, nearness: 0.3, phase: 0}
    filter: {mixes: pixels, ridge: 0.92, removal: 0.941}
    leaves: 0.0
    guide_noise: 1.2
    trust: 0.94
  leverage: 0.86
  least_leverage: 0.0
  spread: 1.32
  least_variance: -0.005
