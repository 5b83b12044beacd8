"""Digests of what a study's results depend on, and the seeds that follow from names."""

from __future__ import annotations

import hashlib
import json
from typing import Any


def digest(value: Any) -> str:
    """The SHA-256 of plain data."""
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=repr).encode()).hexdigest()


def seed_for(*names: Any) -> int:
    """The seed of one piece of work, from the study's seed and what the piece is called."""
    return int(digest(names)[:13], 16)
