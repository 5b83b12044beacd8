"""The help pages."""

import os
import subprocess
import sys

import pytest


@pytest.mark.parametrize("words", [["--help"], ["fit", "-h"]])
def test_help_in_a_pipe_is_plain_even_on_github(words):
    kept = {k: x for k, x in os.environ.items() if k not in ("FORCE_COLOR", "TTY_COMPATIBLE")}
    page = subprocess.check_output(
        [sys.executable, "-m", "bayes_srgm", *words], env=kept | {"GITHUB_ACTIONS": "true"}
    )
    assert b"Usage: bayes-srgm" in page
    assert b"\x1b" not in page
    assert b"<bool>" not in page
