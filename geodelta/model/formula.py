"""Reading a formula. Formulas arrive in study files and saved fits, so they may call only the functions listed here."""

import ast
import keyword
import re
from dataclasses import dataclass
from functools import lru_cache
from math import prod

import formulaic
from formulaic.errors import FormulaicError

from geodelta.errors import InputError

_FUNCTIONS = {"C", "I", "bs", "cr", "cc", "poly", "center", "scale", "log", "log10", "log2", "exp", "sqrt", "abs"}
_FUNCTIONS |= {"log1p", "sin", "cos", "Treatment", "Sum"}
_FUNCTIONS |= {f"np.{name}" for name in ("log", "log10", "log2", "log1p", "exp", "sqrt", "abs", "sin", "cos")}
_FUNCTIONS |= {"contr.treatment", "contr.sum"}
_OPERATORS = (ast.Add, ast.Sub, ast.Mult, ast.Div, ast.FloorDiv, ast.Mod, ast.Pow)
_LONGEST, _MOST_TERMS, _LARGEST_OPTION = 2000, 200, 100

_QUOTED = re.compile(r"""`([^`]*)`|("[^"]*"|'[^']*')|([^\W\d][\w.]*)""")
_ALIAS = re.compile(r"_column_([0-9a-f]*)_")
_INTERCEPT = re.compile(r"(?:^|\+)\s*\(\s*1\s*\|([\w\s:]+)\)\s*(?=[+-]|$)")
_CALL = re.compile(r"[\w.]+\((?:[^()]|(?<![\w.])\([^()]*\))*\)|\{[^{}]*\}")
_BRACKETS = re.compile(r"\(([^()]*)\)")
_R_NAMES = {"as.factor": "C", "factor": "C", "ns": "cr"}


@dataclass(frozen=True)
class Formula:
    """A checked formula. In ``fixed``, a column whose name is not an identifier goes by its ``alias``."""

    text: str
    fixed: formulaic.SimpleFormula
    columns: tuple[str, ...]
    groups: tuple[tuple[str, ...], ...]  # the columns that define each random intercept


def alias(column: str) -> str:
    plain = column.isascii() and column.isidentifier() and not keyword.iskeyword(column)
    return column if plain else f"_column_{column.encode().hex()}_"


def unalias(text: str) -> str:
    return _ALIAS.sub(lambda match: bytes.fromhex(match[1]).decode(errors="replace"), text)


@lru_cache(maxsize=128)
def parse(text: str) -> Formula:
    """Check a formula and split off its random intercepts.

    >>> formula = parse("catch ~ 0 + as.factor(year) + I(depth^2) + pass + (1 | vessel:year)")
    >>> formula.columns, formula.groups
    (('year', 'depth', 'pass'), (('vessel', 'year'),))
    """
    try:
        source = _normalised(text)
        groups = tuple(
            tuple(unalias(name.strip()) for name in group.split(":")) for group in _INTERCEPT.findall(source)
        )
        source = _INTERCEPT.sub("", source).strip().removeprefix("+") or "1"
        if "|" in source:
            raise ValueError("the only random effects are intercepts, written + (1 | group)")
        fixed = formulaic.Formula(source, _ordering="none")
        if not isinstance(fixed, formulaic.SimpleFormula) or len(fixed) > _MOST_TERMS:
            raise ValueError(f"it must be a sum of at most {_MOST_TERMS} terms")
        columns = [name for term in fixed for factor in term.factors for name in factor_columns(factor)]
    except (FormulaicError, SyntaxError, ValueError, RecursionError, MemoryError) as error:
        reason = unalias(str(error)).splitlines()[0].rstrip(".")
        raise InputError(
            f"Cannot use the formula {text[:200]!r}: {reason}. "
            "A formula looks like '0 + C(year) + I(depth**2) + (1 | vessel)'."
        ) from None
    return Formula(text, fixed, tuple(dict.fromkeys(columns)), tuple(dict.fromkeys(groups)))


def factor_columns(factor: formulaic.parser.types.Factor) -> list[str]:
    """The columns that one factor of a term reads. Raises ValueError for anything but arithmetic and known calls."""
    return [unalias(name) for name in _columns(ast.parse(factor.expr, mode="eval").body)]


def _normalised(text: str) -> str:
    """The right-hand side, with R's spellings translated and awkward column names replaced."""

    def word(match: re.Match[str]) -> str:
        quoted, string, name = match.groups()
        if name and match.string[match.end() :].lstrip().startswith("("):
            return _R_NAMES.get(name, name)
        return string or (name if name in ("True", "False") else alias(name or quoted))

    if len(text) > _LONGEST:
        raise ValueError(f"it is longer than {_LONGEST} characters")
    source = _QUOTED.sub(word, " ".join(text.split())).split("~", 1)[-1].replace("^", "**").strip()
    if "`" in source or "\\" in source:
        raise ValueError("a backtick is not closed, or it has a backslash")
    if _most_terms(source) > 50 * _MOST_TERMS:
        raise ValueError("it multiplies out to too many terms")
    return source


def _most_terms(source: str) -> float:
    """A bound on the work of multiplying a formula out, found without doing so."""
    while (flatter := _CALL.sub("f", source)) != source:
        source = flatter
    while (flatter := _BRACKETS.sub(lambda match: f"#{_count_terms(match[1]):.0f}", source)) != source:
        source = flatter
    return _count_terms(source)


def _count_terms(source: str) -> float:
    """For a formula without brackets, in which #n stands for a sum of n terms."""
    total = 0.0
    for product in re.split(r"[+-]", source):
        count = 1.0
        for factor in re.split(r"(?<!\*)\*(?!\*)|/", product):
            size = prod(float(each) for each in re.findall(r"#(\d+)", factor))
            for power in re.findall(r"\*\*\s*([^\s*:]*)", factor):
                size = min(max(size, 2) ** int(power), 1e9) if power in tuple("123456789") else 1e9
            count = min(count * (size + 1), 1e9)
        total += count - 1
    return total


def _columns(node: ast.expr) -> list[str]:
    match node:
        case ast.Name(name):
            return [name]
        case ast.Constant(int() | float()):
            return []
        case ast.UnaryOp(ast.USub() | ast.UAdd(), operand):
            return _columns(operand)
        case ast.BinOp(left, operator, right) if isinstance(operator, _OPERATORS):
            if isinstance(operator, ast.Pow) and not _columns(left) + _columns(right):
                raise ValueError(f"write {ast.unparse(node)} as a plain number")
            return _columns(left) + _columns(right)
        case ast.Compare(left, _, others):
            return [name for side in (left, *others) for name in _argument_columns(side)]
        case ast.Call(function, arguments, options):
            _check_call(ast.unparse(function), arguments, options)
            return [
                name for each in (*arguments, *(option.value for option in options)) for name in _argument_columns(each)
            ]
    raise ValueError(f"{ast.unparse(node)} is not a column, a number, arithmetic or an allowed function")


def _argument_columns(node: ast.expr) -> list[str]:
    match node:
        case ast.Constant(str()):
            return []
        case ast.List(items) | ast.Tuple(items):
            return [name for item in items for name in _argument_columns(item)]
    return _columns(node)


def _check_call(name: str, arguments: list[ast.expr], options: list[ast.keyword]) -> None:
    if name == "s":
        raise ValueError("there are no penalised smoothers; use a regression spline such as cr(depth, df=5)")
    if name not in _FUNCTIONS:
        allowed = ", ".join(sorted(each for each in _FUNCTIONS if "." not in each))
        raise ValueError(f"it calls {name}, and a formula may call only {allowed}")
    if any(option.arg is None or option.arg.startswith("_") or option.arg == "out" for option in options):
        raise ValueError(f"{name} is given an option that is not allowed")
    if name == "I" and not any(isinstance(node, ast.Name) for each in arguments for node in ast.walk(each)):
        raise ValueError("I() must hold a column")
    sizes = [option.value for option in options if option.arg in ("df", "degree")]
    for size in sizes + (arguments[1:] if name in ("bs", "cr", "cc", "poly") else []):
        if not (isinstance(size, ast.Constant) and isinstance(size.value, int) and size.value <= _LARGEST_OPTION):
            raise ValueError(f"the size of {name} must be a whole number up to {_LARGEST_OPTION}")
