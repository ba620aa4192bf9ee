# The paper's validation Example 2 (Table II): as Example 1, on the translation-invariant frame, with Sampler 2.
frame:
  kind: undecimated
  levels: 2
  bases: [{wavelet: db4}]
  groups: subband            # 7 groups
  boundary: periodic
prior:                       # The paper draws the true values from the hyper-prior, which must be proper for that.
  beta: [0.5, 3]             # These bounds enclose the values in its figures. Remove them for images of your own.
  sd: [4, 20]
noise: {kind: ball, p: 2, delta: 1.0e-4}
sampler:
  method: mh
  max_iterations: 15000
estimator: mmse
