"""Run the tutorial, and store the outputs and pictures that its page shows."""

import contextlib
import io
import re
from pathlib import Path

import matplotlib.pyplot as plt

PAGE = Path(__file__).resolve().parents[1] / "tutorial.md"
SAMPLE = re.compile(
    r"```python\n(?P<code>.*?)```\n"
    r"(?P<output>\n```text\n.*?```\n)?(?P<image>\n!\[[^]]*\]\((?P<path>.*?)\))?",
    flags=re.S,
)
names: dict[str, object] = {}


def rerun(sample: re.Match[str]) -> str:
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        exec(sample["code"], names)
    if sample["path"]:
        plt.savefig(PAGE.parent / sample["path"], dpi=120)
    text = re.sub(r" +\n", "\n", printed.getvalue())
    output = f"\n```text\n{text}```\n" if text else ""
    return f"```python\n{sample['code']}```\n{output}{sample['image'] or ''}"


with contextlib.chdir(PAGE.parents[1]):
    PAGE.write_text(SAMPLE.sub(rerun, PAGE.read_text("utf-8")), "utf-8")
