"""Bayesian wavelet-frame image denoising."""

__version__ = "0.1.0"
