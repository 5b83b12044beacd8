"""Print the lowest allowed version of each direct dependency, as constraints for pip."""

import re
import sys
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text())["project"]
for requirement in project["dependencies"] + project["optional-dependencies"]["dask"]:
    floor = re.fullmatch(r"([\w-]+)(?:\[\w+\])?>=([\d.]+)[^;]*(;.*)?", requirement)
    if floor is None:
        sys.exit(f"{requirement} states no lowest version.")
    sys.stdout.write(f"{floor[1]}=={floor[2]}{floor[3] or ''}\n")
