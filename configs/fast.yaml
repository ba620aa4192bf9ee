# In a hurry: the refinement alone. There are no chains, so there are no error bars.
sampler: {method: none}
