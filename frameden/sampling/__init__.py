"""The two samplers, their moves, the chain driver and convergence."""
