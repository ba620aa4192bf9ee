# In a hurry: skip the chains. The image and error.tif are the same, but there is no posterior: no hyper-parameters,
# mean.tif or std.tif.
sampler: {method: none}
