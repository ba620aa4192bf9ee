# White Gaussian noise of a known standard deviation. Leave `sigma` out to have it estimated.
noise: {kind: gaussian, sigma: 25}
