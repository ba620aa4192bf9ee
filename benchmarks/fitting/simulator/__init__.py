"""Seeded images whose noise is known: scenes, shot by cameras and instruments. `benchmarks.fitting.noise` fits on them.

`python -m benchmarks.fitting.simulator SCENES sheet.png` draws some.
"""
