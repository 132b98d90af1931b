"""The summands of a formula that stand for effects of their own: smoothers, random effects and other named calls."""

import ast
import re
from collections.abc import Collection, Iterator
from itertools import accumulate
from typing import Any, NamedTuple

import formulaic

from geodelta.model.effects.expressions import names_in, unalias
from geodelta.tables.time import CALENDAR_YEAR, TIME

# The names under which effects are called. Those with a bar can be written only in lme4's way.
SMOOTHER = "s"
INTERCEPTS = "|"
SLOPES = "slopes |"
YEARLY_SLOPES = "slopes | year"

FEWEST_FUNCTIONS = 3  # of a smoother: a constant, a line and one bend
_MOST_FUNCTIONS = 100  # as for any spline: a formula from a file must not fill the memory

_STRINGS = re.compile(r""""[^"]*"|'[^']*'""")
_NAMED = re.compile(r"(\w+)\s*\(")
_GROUPING = r"((?:[\w\s:/]|C\(\s*\w+\s*\))+)"
_GROUPED = re.compile(rf"\(([^|]+)(\|\|?){_GROUPING}\)")
_NESTED = re.compile(rf"\+\s*\(\s*1\s*\|{_GROUPING}\)\s*(?=[+-])")  # intercepts within a bracketed sum


class Call(NamedTuple):
    """A term that stands for an effect of its own: ``name(*columns, **options)``.

    Options that start with an underscore come from the parser, and a formula cannot give them.
    """

    name: str
    columns: tuple[str, ...]
    options: tuple[tuple[str, Any], ...] = ()


def split_calls(source: str, effects: Collection[str]) -> tuple[str, list[Call]]:
    """The fixed terms of a normalised formula, and its random effects and its calls of the named effects."""
    fixed = ""
    calls: list[Call] = []
    for summand in _summands(source):
        written = summand.removeprefix("+").strip()
        named = _NAMED.match(written)
        if grouped := _GROUPED.fullmatch(written):
            calls += _random_effects(*grouped.groups())
        elif named and named[1] in effects and _outside_brackets(written)[named.end() :].strip() == ")":
            node: Any = ast.parse(written, mode="eval").body
            calls.append(_smoother(node) if named[1] == SMOOTHER else _call(node))
        else:
            fixed += summand
    calls += [Call(INTERCEPTS, group) for grouping in _NESTED.findall(fixed) for group in _groups(grouping)]
    fixed = _NESTED.sub("", fixed)
    if "|" in _STRINGS.sub("", fixed):
        raise ValueError("a random effect is a term of its own, written + (1 | group) or + (0 + x | group)")
    return fixed.strip().removeprefix("+") or "1", _with_yearly_intercepts(calls)


def _with_yearly_intercepts(calls: list[Call]) -> list[Call]:
    """Slopes by year take their intercepts into predictions. Alone, they would turn the lines about x = 0."""
    groups = [dict(call.options)["_by"] for call in calls if call.name == YEARLY_SLOPES]
    following = {Call(INTERCEPTS, (group,)): Call(YEARLY_SLOPES, (), (("_by", group),)) for group in groups}
    return [following.get(call, call) for call in calls]


def _outside_brackets(source: str) -> str:
    """The text with blanks for its strings, and for whatever its outermost brackets hold."""
    bare = _STRINGS.sub(lambda match: " " * len(match[0]), source)
    depths = accumulate((each in "([{") - (each in ")]}") for each in bare)
    return "".join(each if depth == (each in "([{") else " " for each, depth in zip(bare, depths, strict=True))


def _summands(source: str) -> list[str]:
    """Each with its sign."""
    starts = [match.start() for match in re.finditer("[+-]", _outside_brackets(source))]
    return [source[start:stop] for start, stop in zip([0, *starts], [*starts, None], strict=True)]


def _call(node: Any) -> Call:
    if not all(isinstance(each, ast.Name) for each in node.args):
        raise ValueError(f"{node.func.id} takes columns as they are, and then options such as k=6")
    return Call(node.func.id, tuple(unalias(each.id) for each in node.args), tuple(_options(node).items()))


def _options(node: Any) -> dict[str, Any]:
    options = {unalias(each.arg or "_"): each.value for each in node.keywords}
    if any(name.startswith("_") or not isinstance(value, ast.Constant) for name, value in options.items()):
        raise ValueError(f"{node.func.id} takes columns, and then options such as k=6")
    return {name: value.value for name, value in options.items()}


def _smoother(node: Any) -> Call:
    """Of mgcv's arguments, those that this smoother lacks are answered with the nearest thing that works."""
    written = [ast.unparse(each) for each in node.args]
    columns = [name for each in written for name in _columns(each)]
    if not written or not _columns(written[0]):
        raise ValueError("s() must hold a column, as in s(depth)")
    x = written[0]
    if len(written) > 1 and not _columns(written[1]):
        raise ValueError(f"the size of a smoother needs its name, as in s({x}, k=6)")
    if len(written) > 1:
        raise ValueError(
            f"a smoother takes one covariate. Write s({x}) + s({written[1]}), or cr({x}, df=3):cr({written[1]}, df=3) "
            "for their interaction. The spatial field is already a smoother of position"
        )
    for by in (ast.unparse(each.value) for each in node.keywords if each.arg == "by"):
        raise ValueError(
            f"a smoother takes no by=. Write cr({x}, df=4):{by} for unpenalised curves, or "
            f"s({x}) + (0 + {x} | {by}) for one curve that each group tilts"
        )
    options = _options(node)
    basis = options.pop("bs", "tp")
    if basis in ("cc", "cp"):
        raise ValueError(f"there is no cyclic smoother. Write cc({x}, df=4) for an unpenalised cyclic spline")
    if basis == "re":
        raise ValueError(f"a random effect is written (1 | {x})")
    if basis != "tp":
        raise ValueError(f"a smoother is always a thin-plate spline, so leave out bs={basis!r}")
    if options.pop("fx", False):
        raise ValueError(f"a smoother is always penalised. Write cr({x}, df=4) for a spline that is not")
    for name in sorted(options.keys() - {"k"}):
        raise ValueError(f"a smoother takes no {name}=. Write s({x}) or s({x}, k=6)")
    if "k" in options and options["k"] not in range(FEWEST_FUNCTIONS, _MOST_FUNCTIONS + 1):
        raise ValueError(f"a smoother's k must be a whole number from {FEWEST_FUNCTIONS} to {_MOST_FUNCTIONS}")
    return Call(SMOOTHER, tuple(dict.fromkeys(columns)), (*options.items(), ("_of", x)))


def _random_effects(varying: str, bar: str, grouping: str) -> Iterator[Call]:
    """Those of ``(varying | grouping)``. As in lme4, there is an intercept unless it is taken out."""
    terms: Any = formulaic.Formula(varying, _ordering="none")
    products = [[factor.expr for factor in term.factors] for term in terms]
    if not products:
        raise ValueError(f"({varying}{bar}{grouping}) has nothing that varies")
    if len(products) > 1 and bar == "|":
        raise ValueError(
            f"({varying}|{grouping}) asks for correlated random effects, and no such correlation is estimated. Write "
            f"({varying}||{grouping}) for independent ones, and centre the covariate, as in center(depth)"
        )
    for group in _groups(grouping):
        for factors in products:
            if factors == ["1"]:
                yield Call(INTERCEPTS, group)
                continue
            x = " * ".join(factors)
            columns = tuple(dict.fromkeys(_columns(x)))
            if not columns:
                raise ValueError(f"the slope of {x} has no column in it")
            if group in ((TIME,), (CALENDAR_YEAR,)):
                yield Call(YEARLY_SLOPES, columns, (("_of", x), ("_by", group[0])))
            else:
                yield Call(SLOPES, (*group, *columns), (("_of", x), ("_by", group)))


def _columns(expression: str) -> list[str]:
    return [unalias(name) for name in names_in(expression)]


def _groups(written: str) -> list[tuple[str, ...]]:
    """``a:b`` is one grouping, and ``a/b`` is both ``a`` and ``a:b``."""
    nested = [[unalias(name) for name in re.findall(r"\w+\b(?!\()", each)] for each in written.split("/")]
    return [tuple(names) for names in accumulate(nested)]
