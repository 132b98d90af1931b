"""What a formula may compute. Formulas arrive in study files and saved fits, so they may call only what is listed."""

import ast
import keyword
import re
from math import prod

_OF_ONE = {"log", "log10", "log2", "log1p", "exp", "sqrt", "abs", "sin", "cos"}
_OF_ONE |= {f"np.{name}" for name in _OF_ONE} | {"I"}
_SPLINES = {"bs", "cr", "cc", "poly"}
_SCALING = {"center", "scale"}
_OF_A_COLUMN = _SPLINES | _SCALING | {"C"}
FUNCTIONS = _OF_ONE | _OF_A_COLUMN | {"c", "Treatment", "Sum", "contr.treatment", "contr.sum"}
_OPERATORS = (ast.Add, ast.Sub, ast.Mult, ast.Div, ast.FloorDiv, ast.Mod, ast.Pow, ast.BitAnd)
_LARGEST_OPTION = 100  # columns of a spline: a formula from a file must not fill the memory
_COMPARISONS = (ast.Eq, ast.NotEq, ast.Lt, ast.LtE, ast.Gt, ast.GtE)
_LARGEST_INTEGER = 2**63  # NumPy leaves larger ones to Python, whose powers have no bound
_ALIAS = re.compile(r"_column_([0-9a-f]*)_")


def alias(column: str) -> str:
    plain = column.isascii() and column.isidentifier() and not keyword.iskeyword(column) and column not in FUNCTIONS
    return column if plain else f"_column_{column.encode().hex()}_"


def unalias(text: str) -> str:
    return _ALIAS.sub(lambda match: bytes.fromhex(match[1]).decode(errors="replace"), text)


def names_in(code: str) -> list[str]:
    """The columns that an expression reads. Raises ValueError for anything but arithmetic and listed calls."""
    return _columns(ast.parse(code, mode="eval").body)


def _columns(node: ast.expr) -> list[str]:
    match node:
        case ast.Name(name):
            return [name]
        case ast.Constant(int() | float()):
            return []
        case ast.UnaryOp(ast.USub() | ast.UAdd(), operand):
            return _columns(operand)
        case ast.BinOp(left, operator, right) if isinstance(operator, _OPERATORS):
            names = _operand_columns(left) + _operand_columns(right)
            if isinstance(operator, ast.Pow) and not names:
                raise ValueError(f"write {ast.unparse(node)} as a plain number")
            return names
        case ast.Compare(left, [operator], [right]) if isinstance(operator, _COMPARISONS):
            return [name for side in (left, right) if not _is_text(side) for name in _operand_columns(side)]
        case ast.Compare():
            raise ValueError(f"write {ast.unparse(node)} as single comparisons, as in (20 < depth) & (depth < 50)")
        case ast.Call(function, arguments, options):
            _check_call(ast.unparse(function), arguments, options)
            given = [_argument_columns(each) for each in arguments + [option.value for option in options]]
            _check_arguments(ast.unparse(function), arguments, options, given)
            return [name for names in given for name in names]
    raise ValueError(f"{ast.unparse(node)} is not a column, a number, arithmetic or an allowed function")


def _operand_columns(node: ast.expr) -> list[str]:
    """Arithmetic on anything but columns and numbers could repeat a list, or cross the rows with themselves."""
    names = _columns(node)
    if not _is_flat(node):
        raise ValueError(f"{ast.unparse(node)} must be one column or one number to be used there")
    if not names:
        _check_integers(node)
    return names


def _is_flat(node: ast.expr) -> bool:
    """Whether an allowed expression is a number, or has one value in each row."""
    match node:
        case ast.UnaryOp(_, operand):
            return _is_flat(operand)
        case ast.Call(function, [first, *_]):
            return ast.unparse(function) in _OF_ONE | _SCALING | {"C"} and _is_flat(first)
    return not (isinstance(node, ast.Call | ast.List | ast.Tuple) or _is_text(node))


def _is_text(node: ast.expr) -> bool:
    return isinstance(node, ast.Constant) and isinstance(node.value, str)


def _check_integers(node: ast.expr) -> None:
    """For an expression with no column in it."""
    numbers = [each.value for each in ast.walk(node) if isinstance(each, ast.Constant)]
    if prod(each + 1 for each in numbers if isinstance(each, int)) > _LARGEST_INTEGER:
        raise ValueError(f"write {ast.unparse(node)} with an exponent, as in 1e20")


def _argument_columns(node: ast.expr) -> list[str]:
    match node:
        case ast.Constant(str()):
            return []
        case ast.List(items) | ast.Tuple(items):
            return [name for item in items for name in _argument_columns(item)]
    return _columns(node)


def _check_call(name: str, arguments: list[ast.expr], options: list[ast.keyword]) -> None:
    if name == "s":
        raise ValueError(
            "a smoother is a term of its own, written + s(x). To cross a curve with another term, write cr(x, df=4):z"
        )
    if name in ("te", "ti", "t2"):
        raise ValueError(
            f"there is no {name}(). Write s(x) + s(z) for two smoothers, or cr(x, df=3) * cr(z, df=3) for an "
            "unpenalised tensor product"
        )
    if name not in FUNCTIONS:
        allowed = ", ".join(sorted(each for each in FUNCTIONS if "." not in each))
        raise ValueError(f"it calls {name}, and a formula may call only {allowed}")
    if any(option.arg is None or option.arg.startswith("_") for option in options):
        raise ValueError(f"{name} is given an option that is not allowed")
    if name in _OF_ONE and (options or len(arguments) != 1):
        raise ValueError(f"{name} takes one argument")


def _check_arguments(
    name: str, arguments: list[ast.expr], options: list[ast.keyword], columns: list[list[str]]
) -> None:
    """``columns`` are those of each argument, and then of each option."""
    of_a_column = name in _OF_A_COLUMN or name == "I"
    if of_a_column and not (arguments and columns[0]):
        raise ValueError(f"{name}() must hold a column")
    if any(columns[1:] if of_a_column or name in _OF_ONE else columns):
        raise ValueError(f"{name} is given a column where it takes a setting")
    if columns and columns[0] and isinstance(arguments[0], ast.List | ast.Tuple):
        raise ValueError(f"{name} takes one column, not a list")
    settings = arguments[1:] + [option.value for option in options]
    if name in _SCALING and not all(map(_is_flat, settings)):
        raise ValueError(f"the settings of {name} must be single numbers")
    if name in _SPLINES and any(ast.unparse(each).count(",") >= _LARGEST_OPTION for each in settings):
        raise ValueError(f"{name} may have up to {_LARGEST_OPTION} knots")
    sizes = [option.value for option in options if option.arg in ("df", "degree")]
    for size in sizes + (arguments[1:] if name in _SPLINES else []):
        if not (isinstance(size, ast.Constant) and isinstance(size.value, int) and size.value <= _LARGEST_OPTION):
            raise ValueError(f"the size of {name} must be a whole number up to {_LARGEST_OPTION}")
