luminance:
- search: {patch: 7, count: 32, stride: 5, radius: 15, nearness: 0.002, phase: 0}
  mixes: patches
  clean: {level: 1.086, level_by_step: 0.311, level_by_error: 0.467, push: 0.622, pilot: -0.288, ridge: 0.172, removal: 1.062,
    leave_out: 0.437, spread: 0.001, spread_by_step: -0.228, spread_by_error: 0.605, spread_by_frequency: 0.055, spread_by_share: 0.273}
  noisy: {level: 0.675, level_by_step: 0.012, level_by_error: 0.169, push: 0.86, pilot: 0.175, ridge: 0.364, removal: 1.067,
    leave_out: 0.877, spread: -0.129, spread_by_step: -0.232, spread_by_error: 0.344, spread_by_frequency: 0.135, spread_by_share: 0.264,
    noise_level: 1.373, noise_left: 0.907}
- search: {patch: 6, count: 48, stride: 6, radius: 15, nearness: 0.002, phase: 3}
  mixes: pixels
  clean: {level: 0.329, level_by_step: 0.264, level_by_error: 0.446, push: 0.757, pilot: 0.467, ridge: -0.126, removal: 1.161,
    leave_out: 0.496, spread: -0.209, spread_by_step: -0.228, spread_by_error: 0.605, spread_by_frequency: 0.055, spread_by_share: 0.273}
  noisy: {level: 0.306, level_by_step: 0.004, level_by_error: 0.239, push: 0.818, pilot: 0.158, ridge: -0.168, removal: 1.17,
    leave_out: 0.887, spread: -0.425, spread_by_step: -0.232, spread_by_error: 0.344, spread_by_frequency: 0.135, spread_by_share: 0.264,
    noise_level: 1.008, noise_left: 0.763}
- search: {patch: 7, count: 32, stride: 5, radius: 15, nearness: 0.002, phase: 1}
  mixes: patches
  clean: {level: 0.447, level_by_step: 0.22, level_by_error: 0.427, push: 0.893, pilot: -0.307, ridge: -0.003, removal: 1.035,
    leave_out: 0.553, spread: -0.421, spread_by_step: -0.228, spread_by_error: 0.605, spread_by_frequency: 0.055, spread_by_share: 0.273}
  noisy: {level: -0.167, level_by_step: -0.002, level_by_error: 0.311, push: 0.775, pilot: 0.147, ridge: -0.098, removal: 1.015,
    leave_out: 0.897, spread: -0.723, spread_by_step: -0.232, spread_by_error: 0.344, spread_by_frequency: 0.135, spread_by_share: 0.264,
    noise_level: 1.104, noise_left: 0.62}
- search: {patch: 6, count: 48, stride: 6, radius: 15, nearness: 0.002, phase: 4}
  mixes: pixels
  clean: {level: -0.103, level_by_step: 0.173, level_by_error: 0.407, push: 1.027, pilot: 0.441, ridge: -0.3, removal: 1.134,
    leave_out: 0.612, spread: -0.631, spread_by_step: -0.228, spread_by_error: 0.605, spread_by_frequency: 0.055, spread_by_share: 0.273}
  noisy: {level: -0.18, level_by_step: -0.01, level_by_error: 0.382, push: 0.733, pilot: 0.122, ridge: -0.629, removal: 1.117,
    leave_out: 0.906, spread: -1.019, spread_by_step: -0.232, spread_by_error: 0.344, spread_by_frequency: 0.135, spread_by_share: 0.264,
    noise_level: 0.789, noise_left: 0.476}
- search: {patch: 6, count: 32, stride: 5, radius: 15, nearness: 0.002, phase: 2}
  mixes: patches
  clean: {level: 0.016, level_by_step: 0.127, level_by_error: 0.387, push: 1.163, pilot: -0.335, ridge: -0.178, removal: 1.006,
    leave_out: 0.67, spread: -0.844, spread_by_step: -0.228, spread_by_error: 0.605, spread_by_frequency: 0.055, spread_by_share: 0.273}
  noisy: {level: -0.651, level_by_step: -0.018, level_by_error: 0.454, push: 0.691, pilot: 0.11, ridge: -0.561, removal: 0.961,
    leave_out: 0.916, spread: -1.318, spread_by_step: -0.232, spread_by_error: 0.344, spread_by_frequency: 0.135, spread_by_share: 0.264,
    noise_level: 0.883, noise_left: 0.332}
- search: {patch: 5, count: 48, stride: 5, radius: 15, nearness: 0.002, phase: 0}
  mixes: pixels
  clean: {level: -0.535, level_by_step: 0.08, level_by_error: 0.367, push: 1.297, pilot: 0.413, ridge: -0.475, removal: 1.105,
    leave_out: 0.729, spread: -1.054, spread_by_step: -0.228, spread_by_error: 0.605, spread_by_frequency: 0.055, spread_by_share: 0.273}
  noisy: {level: -0.665, level_by_step: -0.026, level_by_error: 0.525, push: 0.649, pilot: 0.085, ridge: -1.092, removal: 1.063,
    leave_out: 0.925, spread: -1.614, spread_by_step: -0.232, spread_by_error: 0.344, spread_by_frequency: 0.135, spread_by_share: 0.264,
    noise_level: 0.568, noise_left: 0.188}
- search: {patch: 5, count: 32, stride: 5, radius: 15, nearness: 0.002, phase: 3}
  mixes: patches
  clean: {level: -0.417, level_by_step: 0.036, level_by_error: 0.348, push: 1.433, pilot: -0.361, ridge: -0.352, removal: 0.979,
    leave_out: 0.786, spread: -1.266, spread_by_step: -0.228, spread_by_error: 0.605, spread_by_frequency: 0.055, spread_by_share: 0.273}
  noisy: {level: -1.138, level_by_step: -0.032, level_by_error: 0.597, push: 0.606, pilot: 0.074, ridge: -1.022, removal: 0.908,
    leave_out: 0.935, spread: -1.912, spread_by_step: -0.232, spread_by_error: 0.344, spread_by_frequency: 0.135, spread_by_share: 0.264,
    noise_level: 0.664, noise_left: 0.045}
- search: {patch: 4, count: 32, stride: 4, radius: 15, nearness: 0.002, phase: 1}
  mixes: pixels
  clean: {level: -0.269, level_by_step: -0.011, level_by_error: 0.327, push: 1.568, pilot: 0.388, ridge: -0.65, removal: 1.078,
    leave_out: 0.524, spread: -1.577, spread_by_step: -0.228, spread_by_error: 0.605, spread_by_frequency: 0.055, spread_by_share: 0.273}
  noisy: {level: -0.376, level_by_step: -0.04, level_by_error: 0.667, push: 0.564, pilot: 0.051, ridge: -1.554, removal: 1.011,
    leave_out: 0.811, spread: -2.018, spread_by_step: -0.232, spread_by_error: 0.344, spread_by_frequency: 0.135, spread_by_share: 0.264,
    noise_level: 0.349, noise_left: 0.041}
chroma:
- search: {patch: 4, count: 48, stride: 4, radius: 7, nearness: 0.002, phase: 0}
  mixes: pixels
  clean: {level: 0.773, level_by_step: -0.257, level_by_error: 0.049, push: 0.403, pilot: 0.867, ridge: -0.306, removal: 1.108,
    leave_out: 0.982, spread: -0.987, spread_by_step: -0.229, spread_by_error: 0.184, spread_by_frequency: 0.202, spread_by_share: -0.263,
    level_by_subsampling: 1.013}
  noisy: {level: 0.813, level_by_step: -0.226, level_by_error: -0.254, push: 0.003, pilot: 1.203, ridge: 0.1, removal: 1.013,
    leave_out: 1.313, spread: -0.552, spread_by_step: -0.509, spread_by_error: 0.87, spread_by_frequency: -0.089, spread_by_share: -0.077,
    level_by_subsampling: 0.707, noise_level: 1.301, noise_left: 0.157}
- search: {patch: 4, count: 48, stride: 4, radius: 7, nearness: 0.002, phase: 3}
  mixes: pixels
  clean: {level: -0.361, level_by_step: -0.123, level_by_error: 0.024, push: 0.665, pilot: 0.893, ridge: -0.356, removal: 1.027,
    leave_out: 1.069, spread: -1.34, spread_by_step: -0.229, spread_by_error: 0.184, spread_by_frequency: 0.202, spread_by_share: -0.263,
    level_by_subsampling: 0.976}
  noisy: {level: -0.537, level_by_step: -0.23, level_by_error: -0.432, push: 0.189, pilot: 1.227, ridge: -0.362, removal: 0.958,
    leave_out: 1.318, spread: -1.083, spread_by_step: -0.509, spread_by_error: 0.87, spread_by_frequency: -0.089, spread_by_share: -0.077,
    level_by_subsampling: 0.851, noise_level: 0.837, noise_left: 0.087}
- search: {patch: 4, count: 48, stride: 4, radius: 7, nearness: 0.002, phase: 1}
  mixes: pixels
  clean: {level: -0.77, level_by_step: 0.011, level_by_error: -0.002, push: 0.927, pilot: 0.923, ridge: -0.406, removal: 0.947,
    leave_out: 1.153, spread: -1.696, spread_by_step: -0.229, spread_by_error: 0.184, spread_by_frequency: 0.202, spread_by_share: -0.263,
    level_by_subsampling: 0.938}
  noisy: {level: -1.096, level_by_step: -0.236, level_by_error: -0.612, push: 0.375, pilot: 1.257, ridge: -0.824, removal: 0.906,
    leave_out: 1.322, spread: -1.617, spread_by_step: -0.509, spread_by_error: 0.87, spread_by_frequency: -0.089, spread_by_share: -0.077,
    level_by_subsampling: 0.997, noise_level: 0.644, noise_left: 0.016}
- search: {patch: 4, count: 48, stride: 4, radius: 7, nearness: 0.002, phase: 4}
  mixes: pixels
  clean: {level: -1.009, level_by_step: 0.145, level_by_error: -0.027, push: 1.189, pilot: 0.95, ridge: -0.456, removal: 0.866,
    leave_out: 1.228, spread: -2.048, spread_by_step: -0.229, spread_by_error: 0.184, spread_by_frequency: 0.202, spread_by_share: -0.263,
    level_by_subsampling: 0.901}
  noisy: {level: -1.639, level_by_step: -0.24, level_by_error: -0.79, push: 0.561, pilot: 1.282, ridge: -1.286, removal: 0.851,
    leave_out: 1.524, spread: -2.063, spread_by_step: -0.509, spread_by_error: 0.87, spread_by_frequency: -0.089, spread_by_share: -0.077,
    level_by_subsampling: 1.141, noise_level: 0.451, noise_left: -0.011}
