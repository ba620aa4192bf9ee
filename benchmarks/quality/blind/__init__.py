"""Denoising with no spec: on real noise, in clutter, against knowing the noise, on clean images, and its cost.

Run it with `python -m benchmarks.quality.blind DATA`.
"""
