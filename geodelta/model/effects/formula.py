"""Reading a formula: its fixed terms, its random effects and the columns that it needs."""

import re
from dataclasses import dataclass
from functools import lru_cache
from math import prod

import formulaic
from formulaic.errors import FormulaicError
from formulaic.parser.types import Factor, Term

from geodelta.errors import InputError
from geodelta.model.effects.calls import Call, split_calls
from geodelta.model.effects.expressions import alias, names_in, unalias

# Formulas come from files, so these stop one that would take minutes or gigabytes to parse.
_LONGEST = 2000
_MOST_TERMS = 200
_MOST_WORK = 50 * _MOST_TERMS  # terms while multiplying out, before the repeats cancel

_QUOTED = re.compile(r"""`([^`]*)`|("[^"]*"|'[^']*')|([^\W\d][\w.]*)""")
_CALL = re.compile(r"[\w.]+\((?:[^()]|(?<![\w.])\([^()]*\))*\)|\{[^{}]*\}")
_BRACKETS = re.compile(r"\(([^()]*)\)")
_R_NAMES = {"as.factor": "C", "factor": "C", "ns": "cr", "as.numeric": "I"}
_CONSTANTS = {"True": "True", "TRUE": "True", "False": "False", "FALSE": "False", "contr.sum": "Sum()", "Sum": "Sum()"}


@dataclass(frozen=True)
class Formula:
    """A checked formula. In ``fixed``, a column whose name is not an identifier goes by its ``alias``."""

    text: str
    fixed: formulaic.SimpleFormula
    columns: tuple[str, ...]  # those that the fixed terms read
    calls: tuple[Call, ...]

    @property
    def factors(self) -> list[Factor]:
        """The expressions that its terms are products of, such as log(depth)."""
        return list(dict.fromkeys(each for term in self.fixed for each in term.factors if factor_columns(each)))

    @property
    def coded(self) -> list[str]:
        """The columns that C() turns into factors as they stand, so that their numbers are only codes."""
        written = [factor.expr for factor in self.factors]
        starts = {column: (f"C({alias(column)})", f"C({alias(column)},") for column in self.columns}
        return [column for column in self.columns if any(each.startswith(starts[column]) for each in written)]


@lru_cache(maxsize=128)
def parse(text: str, effects: tuple[str, ...] = ()) -> Formula:
    """Check a formula, and split off its random effects and its calls of the named effects.

    >>> formula = parse("catch ~ as.factor(year) + I(depth^2) + s(log(temp), k=6) + (1 | vessel:year)", ("s",))
    >>> formula.columns, [tuple(call) for call in formula.calls]
    (('year', 'depth'), [('s', ('temp',), (('k', 6), ('_of', 'log(temp)'))), ('|', ('vessel', 'year'), ())])
    """
    try:
        source, calls = split_calls(_normalised(text), effects)
        fixed = formulaic.Formula(source, _ordering="none")
        if not isinstance(fixed, formulaic.SimpleFormula) or len(fixed) > _MOST_TERMS:
            raise ValueError(f"it must be a sum of at most {_MOST_TERMS} terms")
        factors = [factor for term in fixed for factor in term.factors]
        columns = [name for factor in factors for name in factor_columns(factor)]
        if any(factor.eval_method is factor.EvalMethod.PYTHON and not factor_columns(factor) for factor in factors):
            raise ValueError("one of its terms has no column in it")
    except (FormulaicError, SyntaxError, ValueError, RecursionError, MemoryError) as error:
        reason = unalias(str(error)).splitlines()[0].rstrip(".")
        raise InputError(
            f"Cannot use the formula {text[:200]!r}: {reason}. "
            "A formula looks like '0 + C(year) + s(depth) + (1 | vessel)'."
        ) from None
    return Formula(text, fixed, tuple(dict.fromkeys(columns)), tuple(dict.fromkeys(calls)))


def sum_of(factors: list[Factor], text: str) -> Formula:
    """An intercept, and then each of some factors of the formula ``text`` as a term of its own."""
    terms = [Term([each]) for each in (Factor("1", eval_method="literal"), *factors)]
    columns = dict.fromkeys(name for factor in factors for name in factor_columns(factor))
    return Formula(text, formulaic.SimpleFormula(terms, _ordering="none"), tuple(columns), ())


def factor_columns(factor: Factor) -> list[str]:
    return [unalias(name) for name in names_in(factor.expr)]


def _normalised(text: str) -> str:
    """The right-hand side, with R's spellings translated and awkward column names replaced."""

    def word(match: re.Match[str]) -> str:
        quoted, string, name = match.groups()
        if name and match.string[match.end() :].lstrip().startswith("("):
            return _R_NAMES.get(name, name)
        return string or _CONSTANTS.get(name) or alias(name or quoted)

    if len(text) > _LONGEST:
        raise ValueError(f"it is longer than {_LONGEST} characters")
    response, _, source = " ".join(_QUOTED.sub(word, text).split()).replace("^", "**").rpartition("~")
    if not re.fullmatch(r"\w*", response.strip()):
        raise ValueError("the response is always the survey's catch, so leave out all before the ~")
    if "`" in source or "\\" in source:
        raise ValueError("a backtick is not closed, or it has a backslash")
    if _most_terms(source) > _MOST_WORK:
        raise ValueError("it multiplies out to too many terms")
    if re.search(r"\w\s*\*\*", _without_calls(source)):
        raise ValueError("a power of a column must stand inside I(), or it would be the column itself")
    return source.strip()


def _without_calls(source: str) -> str:
    while (flatter := _CALL.sub("f", source)) != source:
        source = flatter
    return source


def _most_terms(source: str) -> float:
    """A bound on the work of multiplying a formula out, found without doing so."""
    source = _without_calls(source)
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
