"""``python -m bayes_srgm`` is the ``bayes-srgm`` command."""

import sys

from bayes_srgm.cli import main

if __name__ == "__main__":
    sys.exit(main())
