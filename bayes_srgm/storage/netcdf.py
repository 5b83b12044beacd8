"""A DataTree on disk, as one netCDF file.

A seal follows the netCDF part, where other readers ignore it: the format version and a checksum
of every byte before. HDF5 checks only some of its own bytes, so it never sees a damaged file.
"""

from __future__ import annotations

import hashlib
import mmap
import os
import re
from typing import Any, BinaryIO

import numpy as np

from bayes_srgm.errors import DataError
from bayes_srgm.runtime.files import PathLike, replacing
from bayes_srgm.runtime.lazy import pd, xr

#: Format 1 held fits alone. Format 2 adds latent paths, any prior, averages and rankings.
#: Format 3 adds the record's calendar, the source of learned priors and what own formulas gave.
FORMAT_VERSION = 3
_SEAL = re.compile(rb"\nbayes_srgm format (\d{1,9}) sha256 ([0-9a-f]{64})\n\Z")
#: No seal is longer than this many bytes.
_LONGEST_SEAL = 128


def _plain_values(values: Any) -> Any:
    """Labels as netCDF can hold them: as numbers, as dates with no time zone, or else as text."""
    labels = pd.Index(np.asarray(values, dtype=object).ravel().tolist(), tupleize_cols=False)
    if labels.inferred_type == "date":
        labels = pd.to_datetime(labels)
    plain = isinstance(labels.dtype, np.dtype) and labels.dtype.kind != "O"
    return np.reshape(labels.to_numpy() if plain else [str(x) for x in labels], np.shape(values))


def _storable(group: xr.Dataset) -> xr.Dataset:
    """A group without the pandas types that a user's coordinates may have."""
    if stacked := [k for k in group.dims if isinstance(group.indexes.get(k), pd.MultiIndex)]:
        group = group.reset_index(stacked)
    for name, x in list(group.variables.items()):
        if not isinstance(x.dtype, np.dtype) or x.dtype.kind == "O":
            plain = {name: (x.dims, _plain_values(x.data), x.attrs)}
            group = group.assign_coords(plain) if name in group.coords else group.assign(plain)
    return group


def write(tree: xr.DataTree, path: PathLike) -> None:
    """Write and seal a tree. An interrupted write leaves any old file whole."""
    # In memory, since HDF5 crashes if a write is refused. And the view is released here, since
    # Python 3.12 crashes if it collects a view and its buffer together from a traceback.
    try:
        content = tree.map_over_datasets(_storable).to_netcdf(engine="h5netcdf")
    except (TypeError, ValueError, NotImplementedError) as error:
        raise DataError(
            f"netCDF cannot hold something in this result: {error}".rstrip(".") + ".",
            "Turn it into numbers or text, or remove it.",
        ) from error
    with content, replacing(path) as draft, draft.open("wb") as file:
        digest = hashlib.sha256(content).hexdigest().encode()
        file.write(content)
        file.write(b"\nbayes_srgm format %d sha256 %b\n" % (FORMAT_VERSION, digest))


def _check_seal(file: BinaryIO, name: str) -> None:
    size = file.seek(0, os.SEEK_END)
    file.seek(max(size - _LONGEST_SEAL, 0))
    seal = _SEAL.search(file.read())
    if seal is None:
        raise DataError(
            f"{name} is not a saved fit, average or ranking, or has been cut short or rewritten.",
            "Give a file from save, restore it, or run the fit again.",
        )
    with mmap.mmap(file.fileno(), max(size - len(seal[0]), 1), access=mmap.ACCESS_READ) as sealed:
        if hashlib.sha256(sealed).hexdigest().encode() != seal[2]:
            raise DataError(f"{name} is damaged.", "Restore it, or run the fit again.")
    if (version := int(seal[1])) > FORMAT_VERSION:
        raise DataError(
            f"{name} has format version {version}, and this release reads up to {FORMAT_VERSION}.",
            "Upgrade bayes_srgm.",
        )


def read(path: PathLike) -> xr.DataTree:
    """The tree in a sealed file, wholly in memory."""
    name = os.fspath(path)
    try:
        with open(name, "rb") as file:
            _check_seal(file, name)
            file.seek(0)
            with xr.open_datatree(file, engine="h5netcdf") as tree:
                return tree.load()
    except OSError as error:
        raise DataError(
            f"cannot open {name}: {error.strerror or error}.", "Check the path."
        ) from error
