"""Fits on disk: one netCDF file that holds ArviZ's groups, the data and a JSON description."""

from __future__ import annotations

import hashlib
import json
import os
from datetime import datetime

import numpy as np
import xarray as xr

from bayes_srgm.data.records import Data, FailureCounts, FailureTimes
from bayes_srgm.engines import Draws
from bayes_srgm.errors import DataError, ModelError
from bayes_srgm.files import PathLike, replacing
from bayes_srgm.inference.result import Fit
from bayes_srgm.models.catalogue import from_record, to_record

FORMAT_VERSION = 1
_VERSION, _DESCRIPTION, _DIGEST = "bayes_srgm_format", "bayes_srgm_fit", "bayes_srgm_sha256"
_RECORD = "failure_record"


def _digest(tree: xr.DataTree) -> str:
    """A fingerprint of the description, the data and the draws."""
    digest = hashlib.sha256(str(tree.attrs[_DESCRIPTION]).encode())
    names = json.loads(tree.attrs[_DESCRIPTION])["variables"]
    record = sorted(map(str, tree[_RECORD].data_vars))
    for group, variables in (("posterior", names), (_RECORD, record)):
        for name in variables:
            digest.update(np.ascontiguousarray(tree[group][name].values, dtype="<f8").tobytes())
    return digest.hexdigest()


def save(fit: Fit, path: PathLike) -> None:
    """Write a fit. An interrupted write leaves any old file whole."""
    data = fit.data
    description = {
        "model": to_record(fit.model),
        "variables": list(fit.draws),
        "data": {
            "end": data.end,
            "name": data.name,
            "unit": data.unit,
            "note": data.note,
            "origin": data.origin.isoformat() if data.origin else None,
        },
        **{name: getattr(fit, name) for name in ("engine", "seed", "tune", "defaults")},
        "log_evidence": fit.log_evidence,
        "error": fit.error,
    }
    columns = ("times",) if isinstance(data, FailureTimes) else ("counts", "ends")
    tree = fit.idata.copy()
    tree[_RECORD] = xr.Dataset({name: ("row", getattr(data, name)) for name in columns})
    tree.attrs |= {_VERSION: FORMAT_VERSION, _DESCRIPTION: json.dumps(description)}
    tree.attrs[_DIGEST] = _digest(tree)
    checksums = {
        node.path: {name: {"fletcher32": True} for name, x in node.data_vars.items() if x.ndim}
        for node in tree.subtree
    }
    with replacing(path) as draft:
        tree.to_netcdf(draft, engine="h5netcdf", encoding=checksums)


def _rebuild(tree: xr.DataTree) -> Fit:
    description, record = json.loads(tree.attrs[_DESCRIPTION]), tree[_RECORD]
    labels = description["data"]
    end, origin = labels.pop("end"), labels.pop("origin")
    labels["origin"] = datetime.fromisoformat(origin) if origin else None
    data: Data
    if "times" in record:
        data = FailureTimes(record["times"].values, end, **labels)
    else:
        data = FailureCounts(record["counts"].values, record["ends"].values, **labels)
    draws = Draws(
        {name: tree["posterior"][name].values for name in description["variables"]},
        {str(name): x.values for name, x in tree["sample_stats"].data_vars.items()},
        description["log_evidence"],
        description["error"],
    )
    idata = tree.drop_nodes(_RECORD)
    idata.attrs = {
        k: v for k, v in tree.attrs.items() if k not in (_VERSION, _DESCRIPTION, _DIGEST)
    }
    return Fit(
        from_record(description["model"]),
        data,
        description["engine"],
        description["seed"],
        description["tune"],
        tuple(description["defaults"]),
        draws,
        _cache={"idata": idata},
    )


def load(path: PathLike) -> Fit:
    """Open a fit written by `Fit.save`. Nothing in the file is executed.

    A model class of your own must be defined or imported first.
    """
    name = os.fspath(path)
    damaged = f"{name} is damaged, or is not a saved fit. Restore it, or run the fit again."
    try:
        with open(name, "rb") as file:
            try:
                with xr.open_datatree(file, engine="h5netcdf") as opened:
                    tree = opened.load()
                version = int(tree.attrs[_VERSION])
            except Exception as error:  # HDF5 reports damage through many kinds of exception.
                raise DataError(damaged) from error
    except OSError as error:
        raise DataError(f"cannot open {name}: {error.strerror}. Check the path.") from error
    if version > FORMAT_VERSION:
        raise DataError(
            f"{name} has format version {version}, and this release reads up to "
            f"{FORMAT_VERSION}. Upgrade bayes_srgm."
        )
    try:
        if _digest(tree) == tree.attrs[_DIGEST]:
            return _rebuild(tree)
    except ModelError:
        raise
    except (KeyError, TypeError, ValueError) as error:
        raise DataError(damaged) from error
    raise DataError(damaged)
