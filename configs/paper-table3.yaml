# The paper's denoising Example 1 (Table III): a 256x256 image with noise uniform in -30..30.
frame:
  kind: union
  levels: 2
  bases:                     # Daubechies filters of length 8 and 4
    - {wavelet: db4}
    - {wavelet: db2, shift: 1}
  groups: subband            # 14 groups, so 28 hyper-parameters
noise: {kind: ball, p: inf, delta: 30}
estimator: mmse              # The table's other columns are `wiener` and `map`.
