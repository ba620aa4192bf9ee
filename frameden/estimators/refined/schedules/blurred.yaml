under_blur: {least: 2.815, detail: 33.46, beyond: 20.0, follows: 0.4424, shortening: 1.186, calming: 100.0, firmness: 0.3, haze: 0.2}
rounds:
- passes:
  - search: {patch: 7, count: 64, stride: 6, radius: 23, nearness: 0.0004743, phase: 2}
    filter: {mixes: patches, ridge: 0.5022, removal: 0.5233}
    leaves: 0.0
    guide_noise: 0.1555
    trust: 0.9369
  leverage: 0.09259
  least_leverage: 0.003289
  spread: 51.31
  least_variance: 29.44
- passes:
  - search: {patch: 6, count: 64, stride: 6, radius: 23, nearness: 0.0008401, phase: 5}
    filter: {mixes: pixels, ridge: 0.9497, removal: 1.096}
    leaves: 0.0
    guide_noise: 1.093
    trust: 0.8768
  leverage: 0.08678
  least_leverage: -0.004567
  spread: 53.74
  least_variance: 14.91
- passes:
  - search: {patch: 7, count: 64, stride: 6, radius: 23, nearness: 0.0002888, phase: 4}
    filter: {mixes: patches, ridge: 0.4168, removal: 0.4357}
    leaves: 0.0
    guide_noise: 0.1233
    trust: 0.9456
  leverage: 0.09128
  least_leverage: -0.00102
  spread: 53.38
  least_variance: 10.85
- passes:
  - search: {patch: 6, count: 64, stride: 6, radius: 23, nearness: 0.001069, phase: 1}
    filter: {mixes: pixels, ridge: 1.109, removal: 1.23}
    leaves: 0.0
    guide_noise: 1.038
    trust: 0.8944
  leverage: 0.1032
  least_leverage: -0.004195
  spread: 44.63
  least_variance: 7.285
- passes:
  - search: {patch: 6, count: 64, stride: 5, radius: 23, nearness: 0.0135, phase: 5}
    filter: {mixes: patches, ridge: 0.771, removal: 0.7981}
    leaves: 0.0
    guide_noise: 1.009
    trust: 0.8902
  leverage: 0.09175
  least_leverage: -0.0007095
  spread: 45.9
  least_variance: 6.325
- passes:
  - search: {patch: 6, count: 64, stride: 6, radius: 23, nearness: 0.0005437, phase: 3}
    filter: {mixes: pixels, ridge: 1.078, removal: 1.187}
    leaves: 0.0
    guide_noise: 1.146
    trust: 0.9726
  leverage: 0.08673
  least_leverage: 0.005827
  spread: 54.34
  least_variance: 3.498
- passes:
  - search: {patch: 6, count: 64, stride: 5, radius: 23, nearness: 0.03152, phase: 1}
    filter: {mixes: patches, ridge: 0.8531, removal: 0.8556}
    leaves: 0.0
    guide_noise: 1.115
    trust: 0.8824
  leverage: 0.0879
  least_leverage: -0.002115
  spread: 48.69
  least_variance: 2.397
- passes:
  - search: {patch: 5, count: 64, stride: 5, radius: 23, nearness: 0.0003615, phase: 4}
    filter: {mixes: pixels, ridge: 0.9386, removal: 1.076}
    leaves: 0.0
    guide_noise: 1.062
    trust: 0.9702
  leverage: 0.1124
  least_leverage: 0.002397
  spread: 45.8
  least_variance: 1.718
- passes:
  - search: {patch: 6, count: 64, stride: 5, radius: 23, nearness: 0.01698, phase: 3}
    filter: {mixes: patches, ridge: 0.9037, removal: 0.8747}
    leaves: 0.0
    guide_noise: 1.453
    trust: 0.9753
  leverage: 0.1079
  least_leverage: 0.001359
  spread: 49.28
  least_variance: 1.127
- passes:
  - search: {patch: 5, count: 64, stride: 5, radius: 23, nearness: 0.0006841, phase: 0}
    filter: {mixes: pixels, ridge: 0.9525, removal: 1.133}
    leaves: 0.0
    guide_noise: 1.483
    trust: 0.9757
  leverage: 0.1132
  least_leverage: 0.007354
  spread: 45.43
  least_variance: 0.7685
- passes:
  - search: {patch: 5, count: 48, stride: 5, radius: 23, nearness: 0.0009137, phase: 4}
    filter: {mixes: patches, ridge: 1.371, removal: 1.301}
    leaves: 0.0
    guide_noise: 0.6805
    trust: 0.9066
  leverage: 0.1065
  least_leverage: 0.001508
  spread: 51.98
  least_variance: 0.4805
- passes:
  - search: {patch: 4, count: 48, stride: 4, radius: 23, nearness: 0.06836, phase: 5}
    filter: {mixes: pixels, ridge: 1.249, removal: 1.258}
    leaves: 0.0
    guide_noise: 1.507
    trust: 0.8991
  leverage: 0.08228
  least_leverage: 0.0008016
  spread: 48.57
  least_variance: 0.3824
- passes:
  - search: {patch: 6, count: 64, stride: 5, radius: 23, nearness: 0.0101, phase: 1}
    filter: {mixes: patches, ridge: 0.9612, removal: 0.959}
    leaves: 0.0
    guide_noise: 1.238
    trust: 0.9481
  leverage: 0.09144
  least_leverage: 0.003956
  spread: 51.9
  least_variance: 0.2299
- passes:
  - search: {patch: 5, count: 64, stride: 5, radius: 23, nearness: 0.0002296, phase: 4}
    filter: {mixes: pixels, ridge: 0.906, removal: 1.055}
    leaves: 0.0
    guide_noise: 0.963
    trust: 0.9388
  leverage: 0.08041
  least_leverage: -0.001298
  spread: 59.79
  least_variance: 0.1644
- passes:
  - search: {patch: 5, count: 48, stride: 5, radius: 23, nearness: 0.0003458, phase: 2}
    filter: {mixes: patches, ridge: 1.102, removal: 1.049}
    leaves: 0.0
    guide_noise: 0.3547
    trust: 0.9181
  leverage: 0.0836
  least_leverage: 0.0001174
  spread: 60.65
  least_variance: 0.1541
- passes:
  - search: {patch: 4, count: 48, stride: 4, radius: 23, nearness: 0.07687, phase: 3}
    filter: {mixes: pixels, ridge: 1.012, removal: 1.008}
    leaves: 0.0
    guide_noise: 1.072
    trust: 1.042
  leverage: 0.09958
  least_leverage: 0.004002
  spread: 51.79
  least_variance: 0.1094
- passes:
  - search: {patch: 6, count: 64, stride: 5, radius: 23, nearness: 0.009287, phase: 5}
    filter: {mixes: patches, ridge: 0.8359, removal: 0.8301}
    leaves: 0.7401
    guide_noise: 0.9159
    trust: 0.9848
  - search: {patch: 5, count: 64, stride: 5, radius: 23, nearness: 0.0004827, phase: 1}
    filter: {mixes: pixels, ridge: 0.8884, removal: 1.027}
    leaves: 0.5105
    guide_noise: 1.098
    trust: 0.9591
  - search: {patch: 5, count: 48, stride: 5, radius: 23, nearness: 0.0005272, phase: 4}
    filter: {mixes: patches, ridge: 1.002, removal: 0.9687}
    leaves: 0.2324
    guide_noise: 0.3144
    trust: 1.016
  - search: {patch: 4, count: 48, stride: 4, radius: 23, nearness: 0.09516, phase: 4}
    filter: {mixes: pixels, ridge: 0.9742, removal: 0.969}
    leaves: 0.0
    guide_noise: 0.8434
    trust: 0.9817
  leverage: 0.04018
  least_leverage: -0.0006518
  spread: 68.43
  least_variance: 0.06316
