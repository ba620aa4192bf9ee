opening:
- search: {patch: 6, count: 40, stride: 6, radius: 7, nearness: 0.04506, phase: 0, depth: 3, reach: 8}
  filter: {mixes: patches, ridge: 0.4904, removal: 1.543}
  contrasts: false
passes:
- search: {patch: 5, count: 96, stride: 5, radius: 7, nearness: 0.000614, phase: 2, depth: 3, reach: 3}
  filter: {mixes: patches, ridge: 0.4055, removal: 0.491}
  leaves: 0.664
  guide_noise: 0.0
  trust: 0.6838
- search: {patch: 3, count: 16, stride: 3, radius: 7, nearness: 0.2017, phase: 4, depth: 3, reach: 3}
  filter: {mixes: pixels, ridge: 1.408, removal: 1.274}
  leaves: 0.6163
  guide_noise: 0.6482
  trust: 1.469
- search: {patch: 6, count: 96, stride: 6, radius: 7, nearness: 0.002681, phase: 4, depth: 3, reach: 2}
  filter: {mixes: patches, ridge: 0.3414, removal: 0.4143}
  leaves: 0.7838
  guide_noise: 0.4919
  trust: 0.6838
- search: {patch: 3, count: 24, stride: 3, radius: 7, nearness: 0.06913, phase: 5, depth: 2, reach: 4}
  filter: {mixes: pixels, ridge: 0.9932, removal: 0.9565}
  leaves: 0.55
  guide_noise: 0.0971
  trust: 1.493
- search: {patch: 5, count: 48, stride: 5, radius: 7, nearness: 0.001542, phase: 1, depth: 1, reach: 8}
  filter: {mixes: patches, ridge: 0.7306, removal: 0.8043}
  leaves: 0.1518
  guide_noise: 0.4958
  trust: 1.018
- search: {patch: 3, count: 24, stride: 3, radius: 7, nearness: 0.2805, phase: 3, depth: 2, reach: 4}
  filter: {mixes: pixels, ridge: 2.3, removal: 2.898}
  leaves: 0.5369
  guide_noise: 0.4203
  trust: 1.073
- search: {patch: 3, count: 32, stride: 3, radius: 7, nearness: 0.06339, phase: 0, depth: 1, reach: 6}
  filter: {mixes: patches, ridge: 1.353, removal: 1.431}
  leaves: 0.1011
  guide_noise: 0.02474
  trust: 1.034
- search: {patch: 3, count: 88, stride: 3, radius: 7, nearness: 0.002058, phase: 0, depth: 4, reach: 8}
  filter: {mixes: pixels, ridge: 1.398, removal: 1.441}
  leaves: 0.0
  guide_noise: 0.8509
  trust: 0.9468
over_covariance: 1.013
