"""Fits on disk: one netCDF file that holds ArviZ's groups, the data and a JSON description.

A seal follows the netCDF part, where other readers ignore it: the format version and a checksum
of every byte before. HDF5 checks only some of its own bytes, so it never sees a damaged file.
"""

from __future__ import annotations

import hashlib
import json
import os
import re
from datetime import datetime
from typing import BinaryIO

import xarray as xr

from bayes_srgm.data.records import Data, FailureCounts, FailureTimes
from bayes_srgm.engines import Draws
from bayes_srgm.errors import DataError
from bayes_srgm.files import PathLike, replacing
from bayes_srgm.inference.result import Fit
from bayes_srgm.models.catalogue import from_record, to_record

FORMAT_VERSION = 1
_DESCRIPTION, _RECORD = "bayes_srgm_fit", "failure_record"
_SEAL = re.compile(rb"\nbayes_srgm format (\d{1,9}) sha256 ([0-9a-f]{64})\n\Z")
#: No seal is longer than this many bytes.
_LONGEST_SEAL = 128


def _digest(file: BinaryIO, length: int) -> bytes:
    """The SHA-256, in hexadecimal, of the first ``length`` bytes."""
    digest, block = hashlib.sha256(), 2**20
    file.seek(0)
    for start in range(0, length, block):
        digest.update(file.read(min(block, length - start)))
    return digest.hexdigest().encode()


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
    tree.attrs |= {_DESCRIPTION: json.dumps(description)}
    with replacing(path) as draft:
        tree.to_netcdf(draft, engine="h5netcdf")
        with draft.open("rb+") as file:
            digest = _digest(file, file.seek(0, os.SEEK_END))
            file.write(b"\nbayes_srgm format %d sha256 %b\n" % (FORMAT_VERSION, digest))


def _rebuild(tree: xr.DataTree) -> Fit:
    description, record = json.loads(tree.attrs[_DESCRIPTION]), tree[_RECORD].dataset
    labels = description["data"]
    end, origin = labels.pop("end"), labels.pop("origin")
    labels["origin"] = datetime.fromisoformat(origin) if origin else None
    data: Data
    if "times" in record:
        data = FailureTimes(record["times"].values, end, **labels)
    else:
        data = FailureCounts(record["counts"].values, record["ends"].values, **labels)
    draws = Draws(
        {name: tree["posterior"].dataset[name].values for name in description["variables"]},
        {str(name): x.values for name, x in tree["sample_stats"].data_vars.items()},
        description["log_evidence"],
        description["error"],
    )
    idata = tree.drop_nodes(_RECORD)
    idata.attrs = {k: v for k, v in tree.attrs.items() if k != _DESCRIPTION}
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


def _check_seal(file: BinaryIO, name: str) -> None:
    size = file.seek(0, os.SEEK_END)
    file.seek(max(size - _LONGEST_SEAL, 0))
    seal = _SEAL.search(file.read())
    if seal is None:
        raise DataError(
            f"{name} is not a saved fit, or has been cut short or rewritten. Give a file from "
            "fit.save, restore it, or run the fit again."
        )
    if _digest(file, size - len(seal[0])) != seal[2]:
        raise DataError(f"{name} is damaged. Restore it, or run the fit again.")
    if (version := int(seal[1])) > FORMAT_VERSION:
        raise DataError(
            f"{name} has format version {version}, and this release reads up to "
            f"{FORMAT_VERSION}. Upgrade bayes_srgm."
        )


def load(path: PathLike) -> Fit:
    """Open a fit written by `Fit.save`. Nothing in the file is executed.

    A model class of your own must be defined or imported first.

    Raises
    ------
    DataError
        If the file is missing, damaged, no saved fit, or in a later format.
    """
    name = os.fspath(path)
    try:
        with open(name, "rb") as file:
            _check_seal(file, name)
            file.seek(0)
            with xr.open_datatree(file, engine="h5netcdf") as tree:
                tree.load()
    except OSError as error:
        raise DataError(
            f"cannot open {name}: {error.strerror or error}. Check the path."
        ) from error
    return _rebuild(tree)
