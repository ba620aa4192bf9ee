# Every pixel is off by at most a known amount, in the file's own units.
noise: {kind: ball, p: inf, delta: 30}
