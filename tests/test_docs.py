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
from bayes_srgm.models.catalogue import built_in

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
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
    for spec in blocks(page, "toml"):
        (tmp_path / "spec.toml").write_text(spec, "utf-8")
        run(tmp_path, "-m", "bayes_srgm", "study", "spec.toml", "-o", "spec")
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


def test_the_index_lists_every_page_and_notebook():
    index = ROOT / "docs" / "index.md"
    links = re.findall(r"^- \[.*?\]\((.*?)\)", index.read_text("utf-8"), flags=re.M)
    listed = {(index.parent / link).resolve() for link in links} | {index.resolve()}
    assert listed == {path.resolve() for path in (*PAGES[1:], *ROOT.glob("notebooks/*.ipynb"))}


def test_the_gallery_has_a_formula_and_a_use_for_every_model():
    notes = tomllib.loads((ROOT / "docs" / "_ext" / "gallery.toml").read_text("utf-8"))
    for model in built_in().values():
        assert {"formula", "source"} <= set(notes[type(model).__name__])
        assert inspect.getdoc(model).split("\n\n")[1].startswith("It suits")


def test_the_citation_has_this_version():
    assert f"\nversion: {bs.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")


def made_by_users(thing):
    records = (bs.FailureTimes, bs.FailureCounts, bs.Replicates, bs.Costs)
    return thing in records or any(base in thing.__mro__[1:] for base in (bs.Model, bs.Prior))


@pytest.mark.parametrize("name", bs.__all__)
def test_help_is_enough(name):
    thing = getattr(bs, name)
    text, function = inspect.getdoc(thing), inspect.isfunction(thing)
    assert text
    if function or (inspect.isclass(thing) and made_by_users(thing)):
        entries = " ".join(re.findall(r"^([\w*, ]+)\n    \S", text, flags=re.M))
        described = set(re.findall(r"\w+", entries))
        assert set(inspect.signature(thing).parameters) - {"labels"} <= described
        assert "\nExamples\n" in text
        assert not function or "\nReturns\n" in text


def test_what_public_functions_return_is_public():
    things = [getattr(bs, name) for name in bs.__all__]
    classes = [thing for thing in things if inspect.isclass(thing) and thing is not bs.Param]
    functions = [*filter(inspect.isfunction, things), bs.Fit.allocate, bs.Ranking.verdict.func]
    functions += [bs.Answers.release, bs.Answers.demonstration, bs.Answers.planned]
    for function in functions:
        returned = function.__annotations__["return"]
        kind = function.__globals__.get(returned, returned)
        if inspect.isclass(kind) and kind.__module__.startswith("bayes_srgm"):
            assert kind in classes


def test_the_architecture_page_lists_the_enforced_layers():
    contract = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["importlinter"]
    (diagram,) = blocks(ROOT / "docs" / "architecture.md", "text")
    drawn = [line.split("  ")[0] for line in diagram.splitlines() if not line.startswith(" ")]
    assert drawn == contract["contracts"][0]["layers"][1:]


def test_importing_the_package_loads_nothing_heavy(tmp_path):
    heavy = "{'pymc', 'numba', 'matplotlib'} & set(sys.modules)"
    run(tmp_path, "-c", f"import sys, bayes_srgm; assert not {heavy}")
