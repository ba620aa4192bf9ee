# The posterior mean from a longer run, with its posterior standard deviation in std.tif. Every default run already has
# error bars for its own image, in error.tif.
sampler:
  min_iterations: 1000
  max_iterations: 4000
estimator: mmse
