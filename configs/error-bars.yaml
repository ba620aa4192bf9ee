# The posterior mean, which is the image that std.tif gives error bars for, from a longer run.
sampler:
  min_iterations: 1000
  max_iterations: 4000
estimator: mmse
