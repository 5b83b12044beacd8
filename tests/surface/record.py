"""The package's public surface, as lines of text. Run this file to add what is new to the record.

It describes whichever ``bayes_srgm`` Python imports, and never removes a line from the record.
"""

import ast
import contextlib
import dataclasses
import importlib
import inspect
import io
import json
import shlex
import sys
import tempfile
import textwrap
from pathlib import Path

import typer

import bayes_srgm as bs
from bayes_srgm import cli

RECORD = Path(__file__).with_name("released.txt")
HEADING = """\
# What has been released, and must keep working. record.py adds lines; nobody removes one.
#
# bs.f(a, b=..., *, c)      a signature, in which ... marks a default; a name alone is an attribute
# bs.A is a bs.B            A has B's members too, and only those that it adds or changes are listed
# command fit(DATA)         a command's arguments and required flags
# command fit --seed VALUE  a flag, and whether it takes a value
# json fit .a[].b           a key in the output of the command of that name in record.py

"""
MODULES = ("plots", "ops", "errors", "progress")
_SPECIAL = ("__call__", "__getitem__", "__iter__", "__len__")
_ASKED = "--target 0.9 --mission 7 --testing 1 --fix-in-test 2 --fix-in-field 60 --life 365"
_PLANNED = "log.csv --effort hours --covariates churn --plan 80,40 --plan churn=2 --mtbf 0.3"
_BUDGETED = "-m covariates-go-nhpp -p rate=0.003 -p dispersion=0 --budget 6 --price churn=1"
#: The command lines whose JSON is recorded, by name.
COMMANDS = {
    "models": "models",
    "datasets": "datasets",
    "read": "read ntds",
    "read-groups": "read export.csv --by Version",
    "fit": f"fit ntds -m go-nhpp --draws 250 {_ASKED}",
    "fit-dated": f"fit export.csv -m go-nhpp --draws 250 {_ASKED}",
    "fit-planned": f"fit {_PLANNED} {_BUDGETED}",
    "compare": f"compare ntds -m go-nhpp {_ASKED}",
    "backtest": "backtest ntds -m go-nhpp --cut 100",
    "check": "check ntds --engine exact --engine gibbs",
    "report": f"report ntds -m jm,go-nhpp {_ASKED}",
    "report-planned": f"report {_PLANNED} {_BUDGETED}",
    "reproduce": "reproduce log-power",
    "study": "study spec.toml --cores 1",
    "pool": "pool export.csv --by Version -m go-nhpp -p omega=LogNormal(1,1) -p rate=0.2",
}
_FILES = {
    "log.csv": "week,hours,defects,churn\n1,40,6,1\n2,120,15,5\n3,160,14,2\n4,160,9,4\n5,80,3,3\n",
    "export.csv": "Created,Version\n2026-03-02,1.0\n2026-03-04,1.0\n2026-03-09,2.0\n"
    "2026-03-11,2.0\n2026-03-10,2.1\n2026-03-11,3.0\n",
    "spec.toml": 'models = ["go-nhpp"]\ndata = ["ntds"]\ndraws = 250\n',
}


class _Default:
    def __repr__(self):
        return "..."


def _is_ours(thing):
    return getattr(thing, "__module__", "").startswith("bayes_srgm")


def _signature(thing):
    """A callable's parameters without their annotations or default values, or "" for any other."""
    thing = inspect.unwrap(thing) if hasattr(thing, "cache_info") else thing
    if not any(kind(thing) for kind in (inspect.isfunction, inspect.ismethod, inspect.isclass)):
        return ""
    try:
        parameters = list(inspect.signature(thing).parameters.values())
    except ValueError:  # A class that takes whatever a built-in one does.
        return ""
    if any(one.name.startswith("_") and one.default is one.empty for one in parameters):
        return ""  # A result that only the package can make.
    parameters = [one for one in parameters if one.name != "self" and one.name[0] != "_"]
    bare = [
        one.replace(
            annotation=one.empty, default=one.empty if one.default is one.empty else _Default()
        )
        for one in parameters
    ]
    return str(inspect.Signature(bare))


def _set_on_instances(cls):
    """The attributes that a class gives its instances as fields, or assigns in ``__init__``."""
    names = (
        {one.name for one in dataclasses.fields(cls)} if dataclasses.is_dataclass(cls) else set()
    )
    names |= set(vars(cls).get("__annotations__", ()))
    with contextlib.suppress(KeyError, OSError, TypeError):
        tree = ast.parse(textwrap.dedent(inspect.getsource(vars(cls)["__init__"])))
        stored = [x for x in ast.walk(tree) if isinstance(getattr(x, "ctx", None), ast.Store)]
        names |= {
            x.attr for x in stored if ast.unparse(x).startswith("self.") and hasattr(x, "attr")
        }
    return names


def _members(cls):
    """A class's public members, each with its signature if it is a method."""
    ours = [base for base in cls.__mro__ if _is_ours(base)]
    names = {name for base in ours for name in (*vars(base), *_set_on_instances(base))}
    public = [name for name in names if not name.startswith("_") or name in _SPECIAL]
    values = {name: getattr(cls, name, None) for name in public}
    return {name: "" if inspect.isclass(x) else _signature(x) for name, x in values.items()}


def _public_things():
    things = {f"bs.{name}": getattr(bs, name) for name in bs.__all__}
    for module in MODULES:
        inside = vars(importlib.import_module(f"bayes_srgm.{module}"))
        own = [k for k, x in inside.items() if getattr(x, "__module__", "") == inside["__name__"]]
        names = inside.get("__all__") or [name for name in own if not name.startswith("_")]
        things |= {f"bs.{module}.{name}": inside[name] for name in names}
    return things


def python_lines(inherited=False):
    """Every public name and signature. Inherited members are left out unless asked for."""
    things, lines = _public_things(), set()
    classes = {k: x for k, x in things.items() if inspect.isclass(x) and _is_ours(x)}
    members = {name: _members(cls) for name, cls in classes.items()}
    lines |= {name + (_signature(x) if _is_ours(x) else "") for name, x in things.items()}
    for name, cls in classes.items():
        bases = [other for other, base in classes.items() if base in cls.__mro__[1:]]
        lines |= {f"{name} is a {base}" for base in bases}
        lines |= {f"{name} is a {x.__name__}" for x in (ValueError, Warning) if issubclass(cls, x)}
        known = set() if inherited else {item for base in bases for item in members[base].items()}
        lines |= {f"{name}.{k}{signature}" for k, signature in members[name].items() - known}
    return lines


def command_lines():
    """Every command, with its arguments and flags."""
    program, lines = typer.main.get_command(cli.app), set()
    for name, command in {"bayes-srgm": program, **program.commands}.items():
        flags = [one for one in command.params if one.param_type_name == "option"]
        arguments = [one for one in command.params if one not in flags]
        needed = [one.name.upper() + "=..." * (not one.required) for one in arguments]
        required = [one.name for one in flags if one.required]
        lines.add(f"command {name}({', '.join(needed + ['*'] * bool(required) + required)})")
        for one in flags:
            value = "" if one.is_flag else " VALUE"
            lines |= {f"command {name} {x}{value}" for x in (*one.opts, *one.secondary_opts)}
    return lines


def _keys(value, path=""):
    if isinstance(value, dict):
        for key, inner in value.items():
            yield f"{path}.{key}"
            yield from _keys(inner, f"{path}.{key}")
    elif isinstance(value, list):
        for inner in value:
            yield from _keys(inner, f"{path}[]")


def json_lines(name):
    """The keys that one of the `COMMANDS` prints. There are none if the command is refused."""
    printed = io.StringIO()
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for file, text in _FILES.items():
            Path(file).write_text(text)
        with contextlib.redirect_stdout(printed):
            cli.main([*shlex.split(COMMANDS[name]), "--json"])
    return {f"json {name} {key}" for key in _keys(json.loads(printed.getvalue() or "null"))}


def recorded():
    """The lines of the record."""
    lines = RECORD.read_text("utf-8").splitlines() if RECORD.exists() else []
    return {line for line in lines if line and not line.startswith("#")}


def _parameters(signature):
    """A signature's parameters, as `inspect` gives them."""
    return list(inspect.signature(eval(f"lambda {signature[1:-1]}: None")).parameters.values())


def still_takes(old, new):
    """Whether every call that suited the old signature suits the new, with the same meaning."""
    before, after = _parameters(old), _parameters(new)
    named, kinds = {one.name: one for one in after}, {one.kind for one in after}
    matched = {}
    for place, one in enumerate(before):
        if one.kind in (one.VAR_POSITIONAL, one.VAR_KEYWORD):
            if one.kind not in kinds:
                return False
            continue
        there = after[place] if place < len(after) else None
        now = there if one.kind == one.POSITIONAL_ONLY else named.get(one.name)
        allowed = {one.kind, one.POSITIONAL_OR_KEYWORD}
        if (
            now is None
            or now.kind not in allowed
            or (one.kind != one.KEYWORD_ONLY and now != there)
        ):
            return False
        matched[now.name] = one
    return all(
        one.name in matched and matched[one.name].default is one.empty
        for one in after
        if one.default is one.empty and one.kind not in (one.VAR_POSITIONAL, one.VAR_KEYWORD)
    )


def broken(promised, present):
    """The promised lines that the present ones do not keep, each with what became of it."""
    signatures = {line.partition("(")[0]: line[line.find("(") :] for line in present if "(" in line}
    found = []
    for line in sorted(promised - present):
        name, bracket, rest = line.partition("(")
        if line.startswith("json") or name not in signatures:
            found.append(f"{line} is gone")
        elif bracket and not still_takes(bracket + rest, signatures[name]):
            found.append(f"{line} has become {signatures[name]}")
    return found


if __name__ == "__main__":
    present = python_lines() | command_lines()
    for command in sys.argv[1:] or COMMANDS:
        present |= json_lines(command)
    new = present - recorded()
    RECORD.write_text(HEADING + "".join(f"{line}\n" for line in sorted(recorded() | new)), "utf-8")
    sys.stdout.write(f"Added {len(new)} lines to {RECORD}.\n")
