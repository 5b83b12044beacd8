"""A DataTree on disk, as one netCDF file.

A seal follows the netCDF part, where other readers ignore it: the format version and a checksum
of every byte before. HDF5 checks only some of its own bytes, so it never sees a damaged file.
"""

from __future__ import annotations

import hashlib
import mmap
import os
import re
from typing import BinaryIO

from bayes_srgm.errors import DataError
from bayes_srgm.runtime.files import PathLike, replacing
from bayes_srgm.runtime.lazy import xr

#: Format 1 held fits alone. Format 2 adds latent paths, any prior, averages and rankings.
FORMAT_VERSION = 2
_SEAL = re.compile(rb"\nbayes_srgm format (\d{1,9}) sha256 ([0-9a-f]{64})\n\Z")
#: No seal is longer than this many bytes.
_LONGEST_SEAL = 128


def write(tree: xr.DataTree, path: PathLike) -> None:
    """Write and seal a tree. An interrupted write leaves any old file whole."""
    # In memory, since HDF5 crashes if a write is refused. And the view is released here, since
    # Python 3.12 crashes if it collects a view and its buffer together from a traceback.
    content = tree.to_netcdf(engine="h5netcdf")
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
