from .data.bundled import dataset as dataset
from .data.bundled import datasets as datasets
from .data.reading import read as read
from .data.records import FailureCounts as FailureCounts
from .data.records import FailureTimes as FailureTimes
from .errors import DataError as DataError
from .errors import ModelError as ModelError
from .errors import ReliabilityWarning as ReliabilityWarning

__version__: str
