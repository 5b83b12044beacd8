"""What the import contracts cannot see: cycles between files, and private members."""

import ast
import graphlib
import re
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


#: Undocumented parts of dependencies whose names do not begin with an underscore.
UNDOCUMENTED = re.compile(
    r"numba\.(core|np|cpython)|no_c(python|func)_wrapper|os\.fork\b|"
    r"initial_point_func|compiled_logp_func|shared_var_keys|shared_data|\.user_data"
)
#: Documented, in spite of the underscore.
DOCUMENTED = {"os._exit"}


def test_no_private_interface_of_a_dependency_is_used():
    nodes = [(file, node) for file, tree in TREES.items() for node in ast.walk(tree)]
    ours = {getattr(x, "name", "") for _, x in nodes if not isinstance(x, ast.alias)}
    stored = [x for _, x in nodes if isinstance(getattr(x, "ctx", None), ast.Store)]
    ours |= {x.id for x in stored if isinstance(x, ast.Name)}
    ours |= {ast.unparse(x).removeprefix("self.") for x in stored if isinstance(x, ast.Attribute)}
    found = []
    for file, node in nodes:
        if isinstance(node, ast.Attribute) and private(node.attr) and node.attr not in ours:
            found.append((file, ast.unparse(node)))
        elif isinstance(node, ast.Import | ast.ImportFrom):
            paths = [f"{getattr(node, 'module', '')}.{alias.name}" for alias in node.names]
            foreign = [path for path in paths if "bayes_srgm" not in path]
            found += [(file, path) for path in foreign if any(map(private, path.split(".")))]
    for file, tree in TREES.items():
        found += [(file, match[0]) for match in UNDOCUMENTED.finditer(ast.unparse(tree))]
    assert [(file, use) for file, use in found if use not in DOCUMENTED] == []
