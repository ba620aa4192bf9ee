"""posterior.nc, in the layout that ArviZ reads."""

import io
from collections.abc import Mapping, Sequence

import h5netcdf
import h5py
import numpy as np

from frameden.arrays import Floats
from frameden.pipeline.result import Result
from frameden.version import __version__

SCHEMA_VERSION = 1


def posterior_netcdf(result: Result) -> bytes:
    """The posteriors must have equal numbers of draws. Built in memory: HDF5 does not recover from a full disk."""
    posteriors = [one.posterior for one in result.posteriors]
    names = [one.qualified(group) for one in result.posteriors for group in one.posterior.groups]
    draws = {name: np.concatenate([one.draws[name] for one in posteriors], axis=2) for name in posteriors[0].draws}
    buffer = io.BytesIO()
    with h5netcdf.File(buffer, "w") as file:
        file.attrs["schema_version"] = SCHEMA_VERSION
        _add_group(file, "posterior", names, draws)
        if rows := result.noise_levels:
            levels = np.stack([one.noise_draws for one in posteriors if one.noise_draws is not None], axis=2)
            _add_group(file, "noise_posterior", [row.group for row in rows], {rows[0].parameter: levels})
    return buffer.getvalue()


def _add_group(file: h5netcdf.File, name: str, labels: Sequence[str], variables: Mapping[str, Floats]) -> None:
    group = file.create_group(name)
    group.attrs.update(inference_library="frameden", inference_library_version=__version__)
    chains, draws, _ = next(iter(variables.values())).shape
    group.dimensions = {"chain": chains, "draw": draws, "group": len(labels)}
    group.create_variable("chain", ("chain",), data=np.arange(chains))
    group.create_variable("draw", ("draw",), data=np.arange(draws))
    group.create_variable("group", ("group",), h5py.string_dtype(), data=np.array(labels, object))
    for variable, values in variables.items():
        group.create_variable(variable, ("chain", "draw", "group"), data=values.astype(np.float64))
