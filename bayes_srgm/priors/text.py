"""Reading priors from the text in which they are typed and saved."""

from __future__ import annotations

import ast
from typing import Any

from bayes_srgm.errors import ModelError
from bayes_srgm.priors.base import Prior
from bayes_srgm.priors.named import between, from_scipy, named

_SCIPY_PREFIXES = ("scipy", "scipy.stats", "stats")


def _build(node: ast.expr) -> Any:
    match node:
        case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
            return float(number)
        case ast.Name(id="inf"):
            return float("inf")
        case ast.UnaryOp(op=ast.USub() | ast.UAdd() as sign, operand=ast.Constant() | ast.Name()):
            return _build(node.operand) * (-1 if isinstance(sign, ast.USub) else 1)
        case ast.Call(func=function):
            args = [_build(arg) for arg in node.args]
            keywords = {str(keyword.arg): _build(keyword.value) for keyword in node.keywords}
            match function:
                case ast.Name(id=name):
                    return named(name, *args, **keywords)
                case ast.Attribute(value=ast.Name(id=name), attr="between"):
                    return between(name, *args, **keywords)
                case ast.Attribute(value=owner, attr=name) if ast.unparse(owner) in _SCIPY_PREFIXES:
                    return from_scipy(name, *args, **keywords)
    raise SyntaxError


def parse_prior(text: str) -> Prior | float:
    """Read a prior or a number from text. The text is parsed, never evaluated.

    Examples
    --------
    >>> parse_prior("Poisson(Gamma(60, rate=2))")
    Poisson(Gamma(60, 2))
    >>> parse_prior("Truncated(scipy.halfnorm(scale=90), upper=200)")
    Truncated(HalfNormal(90), upper=200)
    """
    try:
        return _build(ast.parse(text.strip(), mode="eval").body)
    except ModelError:
        raise
    except (SyntaxError, ValueError, TypeError, OverflowError, RecursionError, MemoryError):
        raise ModelError(
            f"cannot read the prior {text[:80]!r}.",
            'Write a number, or a distribution with plain numbers such as "Gamma(1, 1e-4)".',
        ) from None
