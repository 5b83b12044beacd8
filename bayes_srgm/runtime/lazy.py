"""pandas and xarray, imported when first used, so that the sums can begin without them.

``lazy_loader.load`` is not used, since early 3.11 and 3.12 let threads race on its modules.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__all__ = ["pd", "xr"]


class _Deferred:
    def __init__(self, name: str) -> None:
        self._name = name

    def __reduce__(self) -> tuple[Any, ...]:
        return import_module, (self._name,)

    def __getattr__(self, attribute: str) -> Any:
        return getattr(import_module(self._name), attribute)


if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr
else:
    pd, xr = _Deferred("pandas"), _Deferred("xarray")
