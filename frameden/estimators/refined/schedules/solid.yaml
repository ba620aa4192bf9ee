opening:
- search: {patch: 6, count: 32, stride: 6, radius: 7, nearness: 0.02797, phase: 0, depth: 3, reach: 8}
  filter: {mixes: patches, ridge: 0.4904, removal: 1.479}
  contrasts: false
passes:
- search: {patch: 5, count: 96, stride: 5, radius: 7, nearness: 0.0004436, phase: 2, depth: 3, reach: 3}
  filter: {mixes: patches, ridge: 0.4055, removal: 0.4696}
  leaves: 0.664
  guide_noise: 0.4249
  trust: 0.6838
- search: {patch: 3, count: 24, stride: 3, radius: 7, nearness: 0.05979, phase: 4, depth: 3, reach: 3}
  filter: {mixes: pixels, ridge: 0.9932, removal: 0.9528}
  leaves: 0.615
  guide_noise: 0.7839
  trust: 1.349
- search: {patch: 5, count: 96, stride: 5, radius: 7, nearness: 0.0004436, phase: 4, depth: 3, reach: 3}
  filter: {mixes: patches, ridge: 0.4055, removal: 0.4696}
  leaves: 0.5
  guide_noise: 0.4249
  trust: 0.6838
- search: {patch: 3, count: 24, stride: 3, radius: 7, nearness: 0.05979, phase: 5, depth: 3, reach: 3}
  filter: {mixes: pixels, ridge: 0.9932, removal: 0.9528}
  leaves: 0.55
  guide_noise: 0.7839
  trust: 1.349
- search: {patch: 5, count: 48, stride: 5, radius: 7, nearness: 0.001168, phase: 1, depth: 1, reach: 8}
  filter: {mixes: patches, ridge: 0.7762, removal: 0.8855}
  leaves: 0.257
  guide_noise: 0.4958
  trust: 0.9919
- search: {patch: 3, count: 32, stride: 3, radius: 7, nearness: 0.1879, phase: 3, depth: 3, reach: 4}
  filter: {mixes: pixels, ridge: 1.692, removal: 2.174}
  leaves: 0.5009
  guide_noise: 0.5728
  trust: 0.9165
- search: {patch: 3, count: 32, stride: 3, radius: 7, nearness: 0.06339, phase: 0, depth: 1, reach: 5}
  filter: {mixes: patches, ridge: 1.353, removal: 1.431}
  leaves: 0.1011
  guide_noise: 0.05211
  trust: 0.9702
- search: {patch: 3, count: 56, stride: 3, radius: 7, nearness: 0.006243, phase: 0, depth: 4, reach: 8}
  filter: {mixes: pixels, ridge: 1.398, removal: 1.441}
  leaves: 0.1089
  guide_noise: 0.752
  trust: 0.9468
over_covariance: 1.007
