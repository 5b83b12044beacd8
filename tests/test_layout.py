"""What the import contracts cannot see: cycles between files, and private members."""

import ast
import graphlib
from collections import defaultdict
from pathlib import Path

import bayes_srgm as bs

ROOT = Path(bs.__file__).parent
TREES = {
    path.relative_to(ROOT).with_suffix("").parts: ast.parse(path.read_text("utf-8"))
    for path in ROOT.rglob("*.py")
}
NAMED_TUPLE = {"_fields", "_replace", "_asdict"}


def private(name):
    return name.startswith("_") and not name.endswith("_") and name not in NAMED_TUPLE


def test_no_package_uses_a_private_member_of_another():
    owners, used = defaultdict(set), set()
    for (package, *_), tree in TREES.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.FunctionDef | ast.ClassDef):
                owners[node.name].add(package)
            elif isinstance(getattr(node, "ctx", None), ast.Store):
                owners[getattr(node, "id", getattr(node, "attr", ""))].add(package)
            elif isinstance(node, ast.Attribute):
                used.add((package, node.attr))
            elif isinstance(node, ast.ImportFrom):
                used |= {(package, alias.name) for alias in node.names}
    ours = [(package, name) for package, name in used if private(name) and owners[name]]
    assert len(ours) > 20
    assert [(package, name) for package, name in ours if package not in owners[name]] == []


def test_no_files_import_each_other():
    files = {".".join(("bayes_srgm", *x)).removesuffix(".__init__"): t for x, t in TREES.items()}
    imports = defaultdict(set)
    for file, tree in files.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom):
                names = (f"{node.module}.{alias.name}" for alias in node.names)
                imports[file] |= {name if name in files else node.module for name in names}
    assert len(list(graphlib.TopologicalSorter(imports).static_order())) > 100
