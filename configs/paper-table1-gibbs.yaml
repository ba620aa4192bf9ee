# The paper's validation Example 1 with Sampler 1 (Table I): hyper-parameters of a synthetic image, almost noiseless.
frame:
  kind: union
  levels: 2
  bases:                     # Daubechies filters of length 8 and 4
    - {wavelet: db4}
    - {wavelet: db2, shift: 1}
  groups: subband            # 14 groups, so 28 hyper-parameters
  boundary: periodic
prior:                       # The true values are drawn within these bounds.
  beta: [0.5, 3]             # They enclose those in the paper's figures. Remove them for images of your own.
  sd: [4, 20]
noise: {kind: ball, p: 2, delta: 1.0e-4}
sampler:
  method: gibbs
  min_ess: 0                 # The paper stops on the PSRF alone.
  max_iterations: 15000
estimator: mmse
