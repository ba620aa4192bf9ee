"""Seeded images whose noise is known: scenes, shot by cameras and instruments. `benchmarks.fit_noise` fits on them.

`python -m benchmarks.simulator SCENES sheet.png` draws some.
"""
