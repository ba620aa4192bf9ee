"""The samplers: exactness, convergence and the paper's tables."""
