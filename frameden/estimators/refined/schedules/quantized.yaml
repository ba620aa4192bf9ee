rounds:
- passes:
  - search: {patch: 7, count: 48, stride: 6, radius: 15, nearness: 0.002, phase: 2}
    filter: {mixes: patches, ridge: 0.71, removal: 0.644}
    leaves: 0.47
    guide_noise: 0.0
    trust: 1.0
  - search: {patch: 6, count: 48, stride: 5, radius: 15, nearness: 0.002, phase: 4}
    filter: {mixes: pixels, ridge: 1.94, removal: 2.121}
    leaves: 0.0
    guide_noise: 0.5
    trust: 1.0
  leverage: 0.7
  least_leverage: 0.048
  spread: 1.39
  least_variance: -0.028
- passes:
  - search: {patch: 7, count: 48, stride: 6, radius: 15, nearness: 0.001, phase: 3}
    filter: {mixes: patches, ridge: 3.38, removal: 3.77}
    leaves: 0.09
    guide_noise: 0.0
    trust: 1.0
  - search: {patch: 6, count: 48, stride: 5, radius: 15, nearness: 0.003, phase: 0}
    filter: {mixes: pixels, ridge: 0.91, removal: 1.023}
    leaves: 0.0
    guide_noise: 0.0
    trust: 1.0
  leverage: 1.37
  least_leverage: -0.008
  spread: 1.0
  least_variance: 0.07
- passes:
  - search: {patch: 7, count: 48, stride: 6, radius: 15, nearness: 0.001, phase: 5}
    filter: {mixes: patches, ridge: 1.56, removal: 1.695}
    leaves: 0.02
    guide_noise: 0.0
    trust: 1.0
  - search: {patch: 6, count: 48, stride: 5, radius: 15, nearness: 0.002, phase: 2}
    filter: {mixes: pixels, ridge: 0.93, removal: 1.016}
    leaves: 0.0
    guide_noise: 1.5
    trust: 1.0
  leverage: 1.06
  least_leverage: 0.06
  spread: 1.5
  least_variance: 0.093
- passes:
  - search: {patch: 6, count: 48, stride: 5, radius: 15, nearness: 0.002, phase: 2}
    filter: {mixes: patches, ridge: 1.12, removal: 1.096}
    leaves: 0.43
    guide_noise: 0.0
    trust: 1.0
  - search: {patch: 5, count: 48, stride: 4, radius: 15, nearness: 0.0004, phase: 0}
    filter: {mixes: pixels, ridge: 1.27, removal: 1.527}
    leaves: 0.0
    guide_noise: 0.7
    trust: 1.0
  leverage: 0.98
  least_leverage: -0.018
  spread: 1.8
  least_variance: 0.031
terraces: true
