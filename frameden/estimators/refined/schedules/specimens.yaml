under_blur: {least: 3.244, detail: 22.34, beyond: 2.283, follows: 0.547, shortening: 0.7525, calming: 0.02, firmness: 1.364,
  haze: 0.2103}
rounds:
- passes:
  - search: {patch: 7, count: 64, stride: 6, radius: 23, nearness: 0.0002209, phase: 2}
    filter: {mixes: patches, ridge: 0.4716, removal: 0.5101}
    leaves: 0.0
    guide_noise: 0.1994
    trust: 0.9284
  leverage: 0.07465
  least_leverage: 0.008106
  spread: 44.63
  least_variance: 5.307
- passes:
  - search: {patch: 6, count: 64, stride: 6, radius: 23, nearness: 0.0003911, phase: 5}
    filter: {mixes: pixels, ridge: 0.9035, removal: 1.083}
    leaves: 0.0
    guide_noise: 1.138
    trust: 0.874
  leverage: 0.07174
  least_leverage: -0.0005622
  spread: 47.7
  least_variance: 2.7
- passes:
  - search: {patch: 7, count: 64, stride: 6, radius: 23, nearness: 0.0001344, phase: 4}
    filter: {mixes: patches, ridge: 0.4023, removal: 0.4374}
    leaves: 0.0
    guide_noise: 0.1624
    trust: 0.9484
  leverage: 0.07735
  least_leverage: 0.002185
  spread: 48.29
  least_variance: 1.97
- passes:
  - search: {patch: 6, count: 64, stride: 6, radius: 23, nearness: 0.000498, phase: 1}
    filter: {mixes: pixels, ridge: 1.085, removal: 1.25}
    leaves: 0.0
    guide_noise: 1.074
    trust: 0.9037
  leverage: 0.0897
  least_leverage: -0.001799
  spread: 41.13
  least_variance: 1.327
- passes:
  - search: {patch: 6, count: 64, stride: 5, radius: 23, nearness: 0.00628, phase: 5}
    filter: {mixes: patches, ridge: 0.7631, removal: 0.8225}
    leaves: 0.0
    guide_noise: 1.046
    trust: 0.9047
  leverage: 0.08169
  least_leverage: 0.000884
  spread: 43.18
  least_variance: 1.155
- passes:
  - search: {patch: 6, count: 64, stride: 6, radius: 23, nearness: 0.0002527, phase: 3}
    filter: {mixes: pixels, ridge: 1.084, removal: 1.241}
    leaves: 0.0
    guide_noise: 1.176
    trust: 0.9932
  leverage: 0.07921
  least_leverage: 0.006611
  spread: 52.13
  least_variance: 0.6404
- passes:
  - search: {patch: 6, count: 64, stride: 5, radius: 23, nearness: 0.01465, phase: 1}
    filter: {mixes: patches, ridge: 0.8673, removal: 0.9075}
    leaves: 0.0
    guide_noise: 1.142
    trust: 0.9089
  leverage: 0.08224
  least_leverage: -0.002133
  spread: 47.62
  least_variance: 0.4401
- passes:
  - search: {patch: 5, count: 64, stride: 5, radius: 23, nearness: 0.000168, phase: 4}
    filter: {mixes: pixels, ridge: 0.9707, removal: 1.158}
    leaves: 0.0
    guide_noise: 1.089
    trust: 1.001
  leverage: 0.1077
  least_leverage: 0.00157
  spread: 45.62
  least_variance: 0.3167
- passes:
  - search: {patch: 6, count: 64, stride: 5, radius: 23, nearness: 0.007882, phase: 3}
    filter: {mixes: patches, ridge: 0.9435, removal: 0.9531}
    leaves: 0.0
    guide_noise: 1.479
    trust: 1.012
  leverage: 0.1064
  least_leverage: -0.0002699
  spread: 50.13
  least_variance: 0.2081
- passes:
  - search: {patch: 5, count: 64, stride: 5, radius: 23, nearness: 0.0003175, phase: 0}
    filter: {mixes: pixels, ridge: 1.005, removal: 1.247}
    leaves: 0.0
    guide_noise: 1.503
    trust: 1.019
  leverage: 0.109
  least_leverage: 0.005999
  spread: 45.0
  least_variance: 0.1459
- passes:
  - search: {patch: 5, count: 48, stride: 5, radius: 23, nearness: 0.0004298, phase: 4}
    filter: {mixes: patches, ridge: 1.455, removal: 1.442}
    leaves: 0.0
    guide_noise: 0.7041
    trust: 0.9487
  leverage: 0.1012
  least_leverage: 0.0004245
  spread: 50.22
  least_variance: 0.09412
- passes:
  - search: {patch: 4, count: 48, stride: 4, radius: 23, nearness: 0.03296, phase: 5}
    filter: {mixes: pixels, ridge: 1.314, removal: 1.38}
    leaves: 0.0
    guide_noise: 1.532
    trust: 0.9306
  leverage: 0.07652
  least_leverage: -6.451e-06
  spread: 45.67
  least_variance: 0.07709
- passes:
  - search: {patch: 6, count: 64, stride: 5, radius: 23, nearness: 0.004999, phase: 1}
    filter: {mixes: patches, ridge: 1.001, removal: 1.038}
    leaves: 0.0
    guide_noise: 1.263
    trust: 0.97
  leverage: 0.08345
  least_leverage: 0.003421
  spread: 47.62
  least_variance: 0.04767
- passes:
  - search: {patch: 5, count: 64, stride: 5, radius: 23, nearness: 0.0001163, phase: 4}
    filter: {mixes: pixels, ridge: 0.935, removal: 1.132}
    leaves: 0.0
    guide_noise: 0.9914
    trust: 0.9508
  leverage: 0.07205
  least_leverage: -0.001567
  spread: 53.44
  least_variance: 0.03512
- passes:
  - search: {patch: 5, count: 48, stride: 5, radius: 23, nearness: 0.0001801, phase: 2}
    filter: {mixes: patches, ridge: 1.128, removal: 1.11}
    leaves: 0.0
    guide_noise: 0.3847
    trust: 0.9199
  leverage: 0.07348
  least_leverage: 0.0001277
  spread: 52.86
  least_variance: 0.03389
- passes:
  - search: {patch: 4, count: 48, stride: 4, radius: 23, nearness: 0.04107, phase: 3}
    filter: {mixes: pixels, ridge: 1.028, removal: 1.055}
    leaves: 0.0
    guide_noise: 1.104
    trust: 1.034
  leverage: 0.08593
  least_leverage: 0.004283
  spread: 43.99
  least_variance: 0.02476
- passes:
  - search: {patch: 6, count: 64, stride: 5, radius: 23, nearness: 0.005085, phase: 5}
    filter: {mixes: patches, ridge: 0.8405, removal: 0.8599}
    leaves: 0.711
    guide_noise: 0.9498
    trust: 0.9678
  - search: {patch: 5, count: 64, stride: 5, radius: 23, nearness: 0.0002713, phase: 1}
    filter: {mixes: pixels, ridge: 0.8848, removal: 1.054}
    leaves: 0.4789
    guide_noise: 1.132
    trust: 0.9318
  - search: {patch: 5, count: 48, stride: 5, radius: 23, nearness: 0.0003041, phase: 4}
    filter: {mixes: patches, ridge: 0.9894, removal: 0.9813}
    leaves: 0.1985
    guide_noise: 0.3514
    trust: 0.9795
  - search: {patch: 4, count: 48, stride: 4, radius: 23, nearness: 0.05621, phase: 4}
    filter: {mixes: pixels, ridge: 0.9537, removal: 0.9706}
    leaves: 0.0
    guide_noise: 0.8821
    trust: 0.9341
  leverage: 0.03404
  least_leverage: -9.604e-05
  spread: 56.58
  least_variance: 0.0147
