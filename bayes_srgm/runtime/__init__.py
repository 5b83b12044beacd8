"""Helpers that every layer shares: numbers, files, parallel work, compiling and imports."""

import time

#: When this process began to load the package's code.
LOADED_AT = time.time()
