opening:
- search: {patch: 10, count: 40, stride: 6, radius: 7, nearness: 0.0982, phase: 0, depth: 1, reach: 7}
  filter: {mixes: patches, ridge: 0.5918, removal: 1.821}
  contrasts: false
passes:
- search: {patch: 3, count: 96, stride: 3, radius: 7, nearness: 0.0003265, phase: 2, depth: 2, reach: 7}
  filter: {mixes: patches, ridge: 0.3164, removal: 0.3191}
  leaves: 0.8978
  guide_noise: 0.09198
  trust: 1.151
- search: {patch: 10, count: 16, stride: 6, radius: 7, nearness: 0.001924, phase: 4, depth: 1, reach: 7}
  filter: {mixes: pixels, ridge: 1.144, removal: 1.354}
  leaves: 0.7042
  guide_noise: 0.1562
  trust: 1.316
- search: {patch: 9, count: 80, stride: 6, radius: 7, nearness: 0.001342, phase: 1, depth: 1, reach: 8}
  filter: {mixes: patches, ridge: 0.5825, removal: 0.7494}
  leaves: 0.2392
  guide_noise: 0.0
  trust: 1.007
- search: {patch: 6, count: 48, stride: 6, radius: 7, nearness: 0.0004256, phase: 3, depth: 1, reach: 8}
  filter: {mixes: pixels, ridge: 1.227, removal: 1.665}
  leaves: 0.3899
  guide_noise: 0.0
  trust: 0.9632
- search: {patch: 7, count: 32, stride: 6, radius: 7, nearness: 0.001485, phase: 0, depth: 1, reach: 8}
  filter: {mixes: patches, ridge: 1.13, removal: 1.095}
  leaves: 0.0
  guide_noise: 0.1842
  trust: 1.021
- search: {patch: 3, count: 56, stride: 3, radius: 7, nearness: 0.01701, phase: 0, depth: 3, reach: 7}
  filter: {mixes: pixels, ridge: 1.416, removal: 1.714}
  leaves: 0.0
  guide_noise: 1.106
  trust: 0.943
over_covariance: 0.96
