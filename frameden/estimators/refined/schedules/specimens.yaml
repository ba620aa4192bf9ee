under_blur: {least: 3.091, detail: 25.05, beyond: 2.383, follows: 0.5965, shortening: 0.7948, calming: 0.02214, firmness: 1.448,
  haze: 0.1856}
rounds:
- passes:
  - search: {patch: 7, count: 64, stride: 6, radius: 23, nearness: 0.0002286, phase: 2}
    filter: {mixes: patches, ridge: 0.4922, removal: 0.5274}
    leaves: 0.0
    guide_noise: 0.1495
    trust: 0.8922
  leverage: 0.08238
  least_leverage: 0.009036
  spread: 45.26
  least_variance: 5.48
- passes:
  - search: {patch: 6, count: 64, stride: 6, radius: 23, nearness: 0.000419, phase: 5}
    filter: {mixes: pixels, ridge: 0.9402, removal: 1.12}
    leaves: 0.0
    guide_noise: 1.094
    trust: 0.8411
  leverage: 0.07855
  least_leverage: 8.874e-05
  spread: 48.33
  least_variance: 2.758
- passes:
  - search: {patch: 7, count: 64, stride: 6, radius: 23, nearness: 0.0001488, phase: 4}
    filter: {mixes: patches, ridge: 0.4177, removal: 0.452}
    leaves: 0.0
    guide_noise: 0.1229
    trust: 0.9185
  leverage: 0.08394
  least_leverage: 0.002554
  spread: 48.91
  least_variance: 1.99
- passes:
  - search: {patch: 6, count: 64, stride: 6, radius: 23, nearness: 0.0005711, phase: 1}
    filter: {mixes: pixels, ridge: 1.124, removal: 1.289}
    leaves: 0.0
    guide_noise: 1.04
    trust: 0.877
  leverage: 0.09651
  least_leverage: -0.00171
  spread: 41.63
  least_variance: 1.326
- passes:
  - search: {patch: 6, count: 64, stride: 5, radius: 23, nearness: 0.007455, phase: 5}
    filter: {mixes: patches, ridge: 0.788, removal: 0.8481}
    leaves: 0.0
    guide_noise: 1.017
    trust: 0.8812
  leverage: 0.08718
  least_leverage: 0.0006929
  spread: 43.67
  least_variance: 1.142
- passes:
  - search: {patch: 6, count: 64, stride: 6, radius: 23, nearness: 0.0003103, phase: 3}
    filter: {mixes: pixels, ridge: 1.117, removal: 1.279}
    leaves: 0.0
    guide_noise: 1.153
    trust: 0.9727
  leverage: 0.08381
  least_leverage: 0.00614
  spread: 52.67
  least_variance: 0.6269
- passes:
  - search: {patch: 6, count: 64, stride: 5, radius: 23, nearness: 0.01865, phase: 1}
    filter: {mixes: patches, ridge: 0.8911, removal: 0.935}
    leaves: 0.0
    guide_noise: 1.123
    trust: 0.8914
  leverage: 0.08627
  least_leverage: -0.002886
  spread: 48.1
  least_variance: 0.4261
- passes:
  - search: {patch: 5, count: 64, stride: 5, radius: 23, nearness: 0.0002209, phase: 4}
    filter: {mixes: pixels, ridge: 0.9948, removal: 1.193}
    leaves: 0.0
    guide_noise: 1.078
    trust: 0.9869
  leverage: 0.1119
  least_leverage: 0.0005366
  spread: 46.02
  least_variance: 0.3033
- passes:
  - search: {patch: 6, count: 64, stride: 5, radius: 23, nearness: 0.01073, phase: 3}
    filter: {mixes: patches, ridge: 0.9644, removal: 0.9811}
    leaves: 0.0
    guide_noise: 1.471
    trust: 1.0
  leverage: 0.1097
  least_leverage: -0.001584
  spread: 50.53
  least_variance: 0.1969
- passes:
  - search: {patch: 5, count: 64, stride: 5, radius: 23, nearness: 0.0004472, phase: 0}
    filter: {mixes: pixels, ridge: 1.026, removal: 1.283}
    leaves: 0.0
    guide_noise: 1.502
    trust: 1.011
  leverage: 0.1111
  least_leverage: 0.004952
  spread: 45.4
  least_variance: 0.1382
- passes:
  - search: {patch: 5, count: 48, stride: 5, radius: 23, nearness: 0.000607, phase: 4}
    filter: {mixes: patches, ridge: 1.478, removal: 1.478}
    leaves: 0.0
    guide_noise: 0.7003
    trust: 0.9409
  leverage: 0.1019
  least_leverage: -0.0003576
  spread: 50.67
  least_variance: 0.08922
- passes:
  - search: {patch: 4, count: 48, stride: 4, radius: 23, nearness: 0.04528, phase: 5}
    filter: {mixes: pixels, ridge: 1.325, removal: 1.404}
    leaves: 0.0
    guide_noise: 1.522
    trust: 0.9192
  leverage: 0.07602
  least_leverage: -0.0005225
  spread: 46.09
  least_variance: 0.07312
- passes:
  - search: {patch: 6, count: 64, stride: 5, radius: 23, nearness: 0.006672, phase: 1}
    filter: {mixes: patches, ridge: 1.005, removal: 1.051}
    leaves: 0.0
    guide_noise: 1.241
    trust: 0.9552
  leverage: 0.08186
  least_leverage: 0.003169
  spread: 48.05
  least_variance: 0.04523
- passes:
  - search: {patch: 5, count: 64, stride: 5, radius: 23, nearness: 0.000151, phase: 4}
    filter: {mixes: pixels, ridge: 0.9311, removal: 1.136}
    leaves: 0.0
    guide_noise: 0.9626
    trust: 0.9326
  leverage: 0.06981
  least_leverage: -0.001554
  spread: 53.95
  least_variance: 0.03335
- passes:
  - search: {patch: 5, count: 48, stride: 5, radius: 23, nearness: 0.0002272, phase: 2}
    filter: {mixes: patches, ridge: 1.116, removal: 1.109}
    leaves: 0.0
    guide_noise: 0.3473
    trust: 0.8984
  leverage: 0.07029
  least_leverage: 0.0004089
  spread: 53.38
  least_variance: 0.03217
- passes:
  - search: {patch: 4, count: 48, stride: 4, radius: 23, nearness: 0.05037, phase: 3}
    filter: {mixes: pixels, ridge: 1.01, removal: 1.044}
    leaves: 0.0
    guide_noise: 1.06
    trust: 1.011
  leverage: 0.08121
  least_leverage: 0.004828
  spread: 44.45
  least_variance: 0.02352
- passes:
  - search: {patch: 6, count: 64, stride: 5, radius: 23, nearness: 0.006059, phase: 5}
    filter: {mixes: patches, ridge: 0.8214, removal: 0.8451}
    leaves: 0.7032
    guide_noise: 0.8958
    trust: 0.9394
  - search: {patch: 5, count: 64, stride: 5, radius: 23, nearness: 0.0003143, phase: 1}
    filter: {mixes: pixels, ridge: 0.859, removal: 1.028}
    leaves: 0.4717
    guide_noise: 1.072
    trust: 0.9001
  - search: {patch: 5, count: 48, stride: 5, radius: 23, nearness: 0.0003425, phase: 4}
    filter: {mixes: patches, ridge: 0.9547, removal: 0.9512}
    leaves: 0.1918
    guide_noise: 0.2804
    trust: 0.9443
  - search: {patch: 4, count: 48, stride: 4, radius: 23, nearness: 0.06152, phase: 4}
    filter: {mixes: pixels, ridge: 0.9143, removal: 0.934}
    leaves: 0.0
    guide_noise: 0.8029
    trust: 0.8955
  leverage: 0.03179
  least_leverage: 0.0007166
  spread: 57.14
  least_variance: 0.01397
