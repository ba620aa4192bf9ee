# The paper's validation Example 2 (Table II): as Example 1, on the translation-invariant frame, with Sampler 2.
frame:
  kind: undecimated
  levels: 2
  bases: [{wavelet: db4}]
  groups: subband            # 7 groups
  boundary: periodic
prior:                       # The true values are drawn within these bounds.
  beta: [0.5, 3]             # They enclose those in the paper's figures. Remove them for images of your own.
  sd: [4, 20]
noise: {kind: ball, p: 2, delta: 1.0e-4}
sampler:
  method: mh
  min_ess: 0                 # The paper stops on the PSRF alone.
  max_iterations: 15000
estimator: mmse
