"""Each estimator's name, and its module in `estimators`. The command line reads this without loading any of them."""

ESTIMATORS = {
    "refined": "refined.estimator",
    "debiased": "debiased",
    "mmse": "posterior_mean",
    "map": "variational",
    "wiener": "wiener",
}
