under_blur: {least: 4.0, detail: 40.0, beyond: 30.0, follows: 0.5, shortening: 1.5}
rounds:
- passes:
  - search: {patch: 7, count: 64, stride: 6, radius: 23, nearness: 0.0006, phase: 2}
    filter: {mixes: patches, ridge: 0.47, removal: 0.474}
    leaves: 0.0
    guide_noise: 0.0
    trust: 1.0
  leverage: 0.1
  least_leverage: 0.0
  spread: 50.0
  least_variance: 20.0
- passes:
  - search: {patch: 6, count: 64, stride: 6, radius: 23, nearness: 0.001, phase: 5}
    filter: {mixes: pixels, ridge: 1.04, removal: 1.152}
    leaves: 0.0
    guide_noise: 0.9
    trust: 1.0
  leverage: 0.1
  least_leverage: 0.0
  spread: 50.0
  least_variance: 14.22
- passes:
  - search: {patch: 7, count: 64, stride: 6, radius: 23, nearness: 0.0006, phase: 4}
    filter: {mixes: patches, ridge: 0.47, removal: 0.474}
    leaves: 0.0
    guide_noise: 0.0
    trust: 1.0
  leverage: 0.1
  least_leverage: 0.0
  spread: 50.0
  least_variance: 10.111
- passes:
  - search: {patch: 6, count: 64, stride: 6, radius: 23, nearness: 0.001, phase: 1}
    filter: {mixes: pixels, ridge: 1.04, removal: 1.152}
    leaves: 0.0
    guide_noise: 0.9
    trust: 1.0
  leverage: 0.1
  least_leverage: 0.0
  spread: 50.0
  least_variance: 7.189
- passes:
  - search: {patch: 6, count: 64, stride: 5, radius: 23, nearness: 0.02, phase: 5}
    filter: {mixes: patches, ridge: 0.83, removal: 0.829}
    leaves: 0.0
    guide_noise: 1.0
    trust: 1.0
  leverage: 0.1
  least_leverage: 0.0
  spread: 50.0
  least_variance: 5.111
- passes:
  - search: {patch: 6, count: 64, stride: 6, radius: 23, nearness: 0.001, phase: 3}
    filter: {mixes: pixels, ridge: 1.04, removal: 1.152}
    leaves: 0.0
    guide_noise: 0.9
    trust: 1.0
  leverage: 0.1
  least_leverage: 0.0
  spread: 50.0
  least_variance: 3.634
- passes:
  - search: {patch: 6, count: 64, stride: 5, radius: 23, nearness: 0.02, phase: 1}
    filter: {mixes: patches, ridge: 0.83, removal: 0.829}
    leaves: 0.0
    guide_noise: 1.0
    trust: 1.0
  leverage: 0.1
  least_leverage: 0.0
  spread: 50.0
  least_variance: 2.584
- passes:
  - search: {patch: 5, count: 64, stride: 5, radius: 23, nearness: 0.0004, phase: 4}
    filter: {mixes: pixels, ridge: 0.85, removal: 1.004}
    leaves: 0.0
    guide_noise: 1.0
    trust: 1.0
  leverage: 0.1
  least_leverage: 0.0
  spread: 50.0
  least_variance: 1.837
- passes:
  - search: {patch: 6, count: 64, stride: 5, radius: 23, nearness: 0.02, phase: 3}
    filter: {mixes: patches, ridge: 0.83, removal: 0.829}
    leaves: 0.0
    guide_noise: 1.0
    trust: 1.0
  leverage: 0.1
  least_leverage: 0.0
  spread: 50.0
  least_variance: 1.306
- passes:
  - search: {patch: 5, count: 64, stride: 5, radius: 23, nearness: 0.0004, phase: 0}
    filter: {mixes: pixels, ridge: 0.85, removal: 1.004}
    leaves: 0.0
    guide_noise: 1.0
    trust: 1.0
  leverage: 0.1
  least_leverage: 0.0
  spread: 50.0
  least_variance: 0.929
- passes:
  - search: {patch: 5, count: 48, stride: 5, radius: 23, nearness: 0.0006, phase: 4}
    filter: {mixes: patches, ridge: 1.11, removal: 1.064}
    leaves: 0.0
    guide_noise: 0.5
    trust: 1.0
  leverage: 0.1
  least_leverage: 0.0
  spread: 50.0
  least_variance: 0.66
- passes:
  - search: {patch: 4, count: 48, stride: 4, radius: 23, nearness: 0.1, phase: 5}
    filter: {mixes: pixels, ridge: 1.07, removal: 1.114}
    leaves: 0.0
    guide_noise: 1.0
    trust: 1.0
  leverage: 0.1
  least_leverage: 0.0
  spread: 50.0
  least_variance: 0.47
- passes:
  - search: {patch: 6, count: 64, stride: 5, radius: 23, nearness: 0.02, phase: 1}
    filter: {mixes: patches, ridge: 0.83, removal: 0.829}
    leaves: 0.0
    guide_noise: 1.0
    trust: 1.0
  leverage: 0.1
  least_leverage: 0.0
  spread: 50.0
  least_variance: 0.334
- passes:
  - search: {patch: 5, count: 64, stride: 5, radius: 23, nearness: 0.0004, phase: 4}
    filter: {mixes: pixels, ridge: 0.85, removal: 1.004}
    leaves: 0.0
    guide_noise: 1.0
    trust: 1.0
  leverage: 0.1
  least_leverage: 0.0
  spread: 50.0
  least_variance: 0.237
- passes:
  - search: {patch: 5, count: 48, stride: 5, radius: 23, nearness: 0.0006, phase: 2}
    filter: {mixes: patches, ridge: 1.11, removal: 1.064}
    leaves: 0.0
    guide_noise: 0.5
    trust: 1.0
  leverage: 0.1
  least_leverage: 0.0
  spread: 50.0
  least_variance: 0.169
- passes:
  - search: {patch: 4, count: 48, stride: 4, radius: 23, nearness: 0.1, phase: 3}
    filter: {mixes: pixels, ridge: 1.07, removal: 1.114}
    leaves: 0.0
    guide_noise: 1.0
    trust: 1.0
  leverage: 0.1
  least_leverage: 0.0
  spread: 50.0
  least_variance: 0.12
- passes:
  - search: {patch: 6, count: 64, stride: 5, radius: 23, nearness: 0.02, phase: 5}
    filter: {mixes: patches, ridge: 0.83, removal: 0.829}
    leaves: 0.7
    guide_noise: 1.0
    trust: 1.0
  - search: {patch: 5, count: 64, stride: 5, radius: 23, nearness: 0.0004, phase: 1}
    filter: {mixes: pixels, ridge: 0.85, removal: 1.004}
    leaves: 0.47
    guide_noise: 1.0
    trust: 1.0
  - search: {patch: 5, count: 48, stride: 5, radius: 23, nearness: 0.0006, phase: 4}
    filter: {mixes: patches, ridge: 1.11, removal: 1.064}
    leaves: 0.23
    guide_noise: 0.5
    trust: 1.0
  - search: {patch: 4, count: 48, stride: 4, radius: 23, nearness: 0.1, phase: 4}
    filter: {mixes: pixels, ridge: 1.07, removal: 1.114}
    leaves: 0.0
    guide_noise: 1.0
    trust: 1.0
  leverage: 0.05
  least_leverage: 0.0
  spread: 50.0
  least_variance: 0.085
