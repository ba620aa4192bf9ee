passes:
- search: {patch: 7, count: 64, stride: 6, radius: 23, nearness: 0.00113, phase: 2}
  filter: {mixes: patches, ridge: 0.403, removal: 0.392}
  leaves: 0.5321
  guide_noise: 0.2412
  trust: 0.64
- search: {patch: 6, count: 64, stride: 6, radius: 23, nearness: 0.0005688, phase: 4}
  filter: {mixes: pixels, ridge: 0.4745, removal: 0.5258}
  leaves: 0.9
  guide_noise: 0.5551
  trust: 1.19
- search: {patch: 6, count: 64, stride: 5, radius: 23, nearness: 0.0005552, phase: 1}
  filter: {mixes: patches, ridge: 0.9345, removal: 0.9592}
  leaves: 0.2386
  guide_noise: 0.4061
  trust: 0.7881
- search: {patch: 5, count: 64, stride: 5, radius: 23, nearness: 0.0001366, phase: 3}
  filter: {mixes: pixels, ridge: 0.8667, removal: 1.094}
  leaves: 0.5005
  guide_noise: 0.6404
  trust: 1.216
- search: {patch: 5, count: 48, stride: 5, radius: 23, nearness: 0.003402, phase: 0}
  filter: {mixes: patches, ridge: 1.189, removal: 1.037}
  leaves: 0.1191
  guide_noise: 0.09555
  trust: 1.195
- search: {patch: 4, count: 48, stride: 4, radius: 23, nearness: 0.01125, phase: 0}
  filter: {mixes: pixels, ridge: 0.5692, removal: 0.5739}
  leaves: 0.1428
  guide_noise: 0.9862
  trust: 0.8992
linearisation:
  passes:
  - search: {patch: 7, count: 48, stride: 6, radius: 15, nearness: 0.006367, phase: 3}
    filter: {mixes: patches, ridge: 0.8812, removal: 0.9192}
    leaves: 0.4832
    guide_noise: 0.0
    trust: 1.031
  - search: {patch: 6, count: 48, stride: 5, radius: 15, nearness: 0.002691, phase: 0}
    filter: {mixes: pixels, ridge: 0.7267, removal: 0.902}
    leaves: 0.0
    guide_noise: 1.0
    trust: 1.062
  halvings: 2
  share: 0.2968
  quietest: 0.275
  first_merge: {smooth_doubt: 0.1235, sharp_doubt: 0.02723}
  last_merge: {smooth_doubt: 0.01779, sharp_doubt: 0.001691}
