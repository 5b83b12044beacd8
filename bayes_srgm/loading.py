"""Opening any saved result."""

from typing import Any

from bayes_srgm.posterior.average import Average
from bayes_srgm.posterior.fit import Fit
from bayes_srgm.posterior.pooling import Pool
from bayes_srgm.runtime.files import PathLike
from bayes_srgm.selection.ranking import Ranking
from bayes_srgm.storage import netcdf, trees


def load(path: PathLike) -> Any:
    """Open a saved fit, average, ranking or pool. Nothing in the file is executed.

    Parameters
    ----------
    path
        A file from ``save``. A model class of your own must be defined or imported first.

    Returns
    -------
    Fit, Average, Ranking or Pool
        Whichever was saved.

    Raises
    ------
    DataError
        If the file is missing, damaged, no saved result, or in a later format.
    ModelError
        If a model class of your own is not defined, or no longer gives the values that it did.

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> bs.fit("jm", bs.dataset("ntds"), draws=100).save("jm.nc")
    >>> bs.load("jm.nc").shape
    (4, 100)
    """
    return trees.unpack(netcdf.read(path), (Fit, Average, Ranking, Pool))
