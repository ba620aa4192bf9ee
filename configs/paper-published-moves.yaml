# Table III's model with the whole-vector moves that the paper prints. They are exact, but they barely move at this
# size: expect a result close to its starting point, reported as not converged.
frame:
  kind: union
  levels: 2
  bases:                     # Daubechies filters of length 8 and 4
    - {wavelet: db4}
    - {wavelet: db2, shift: 1}
  groups: subband            # 14 groups, so 28 hyper-parameters
  boundary: periodic
noise: {kind: ball, p: inf, delta: 30}
sampler:
  method: mh                 # Algorithm 2; `gibbs` is Algorithm 1
  moves: published
  max_iterations: 4000
estimator: mmse
