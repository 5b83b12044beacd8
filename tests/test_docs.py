"""The README, the docs and the docstrings run as written, and describe the package as it is."""

import doctest
import importlib
import inspect
import pkgutil
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import bayes_srgm as bs

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page, *languages):
    found = re.findall(r"^```(\w*)\n(.*?)^```", page.read_text("utf-8"), flags=re.M | re.S)
    return [code for language, code in found if language in languages]


def commands(page):
    lines = "".join(blocks(page, "sh", "console")).replace("\\\n", " ").splitlines()
    found = (re.match(r"(?:\$ )?(?:\.venv/bin/)?bayes-srgm (.*)", line) for line in lines)
    return [shlex.split(match[1], comments=True) for match in found if match]


def run(folder, *arguments):
    done = subprocess.run([sys.executable, *arguments], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, f"{arguments}\n{done.stderr}"


@pytest.mark.slow
@every_page
def test_every_sample_runs(page, tmp_path):
    shutil.copytree(ROOT / "docs" / "examples", tmp_path / "docs" / "examples")
    counts = "\n".join(f"{i},{x}" for i, x in enumerate([5, 6, 4, 4, 2, 3, 1, 2, 0, 1], start=1))
    (tmp_path / "failures.csv").write_text(f"week,defects\n{counts}\n")
    if code := blocks(page, "python"):
        (tmp_path / "page.py").write_text("\n".join(code), "utf-8")
        run(tmp_path, "page.py")
    for arguments in commands(page):
        run(tmp_path, "-m", "bayes_srgm", *arguments)


@pytest.mark.slow
def test_every_docstring_example_holds(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = [module.name for module in pkgutil.walk_packages(bs.__path__, "bayes_srgm.")]
    results = [doctest.testmod(importlib.import_module(name)) for name in names]
    assert sum(result.attempted for result in results) > 10
    assert sum(result.failed for result in results) == 0


@every_page
def test_every_link_leads_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), flags=re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text("utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def call(name, thing):
    signature = inspect.signature(thing)
    bare = [p.replace(annotation=p.empty) for p in signature.parameters.values()]
    return f"{name}{inspect.Signature(bare)}"


@pytest.mark.parametrize("name", bs.__all__)
def test_the_reference_has_every_public_name(name):
    thing = getattr(bs, name)
    entry = call(name, thing) + "`" if inspect.isfunction(thing) else name
    assert f"`{entry}" in (ROOT / "docs" / "reference.md").read_text("utf-8")
    assert inspect.getdoc(thing)


def test_the_architecture_page_lists_the_enforced_layers():
    contract = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["importlinter"]
    layers = [re.findall(r"\w+", layer) for layer in contract["contracts"][0]["layers"][:0:-1]]
    page = (ROOT / "docs" / "architecture.md").read_text("utf-8")
    rows = re.findall(r"^\| (`.*?) \|", page, flags=re.M)
    assert [re.findall(r"\w+", row) for row in rows] == layers


def test_importing_the_package_loads_nothing_heavy(tmp_path):
    heavy = "{'pymc', 'numba', 'matplotlib'} & set(sys.modules)"
    run(tmp_path, "-c", f"import sys, bayes_srgm; assert not {heavy}")
