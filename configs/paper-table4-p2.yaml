# The paper's denoising Example 2 (Table IV): a 128x128 texture with noise uniform on an l_2 ball.
frame:
  kind: undecimated
  levels: 3
  bases: [{wavelet: sym4}]   # the Symmlet of length 8
noise:
  kind: ball
  p: 2
  delta: 3000  # The table calls it eta. It bounds the norm of all 128x128 pixels together.
sampler: {method: mh}
estimator: mmse
