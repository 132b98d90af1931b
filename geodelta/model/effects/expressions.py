"""What a formula may compute. Formulas arrive in study files and saved fits, so they may call only what is listed."""

import ast

_OF_ONE = {"log", "log10", "log2", "log1p", "exp", "sqrt", "abs", "sin", "cos"}
_OF_ONE |= {f"np.{name}" for name in _OF_ONE} | {"I"}
_SPLINES = {"bs", "cr", "cc", "poly"}
FUNCTIONS = _OF_ONE | _SPLINES | {"C", "c", "center", "scale", "Treatment", "Sum", "contr.treatment", "contr.sum"}
_OPERATORS = (ast.Add, ast.Sub, ast.Mult, ast.Div, ast.FloorDiv, ast.Mod, ast.Pow, ast.BitAnd)
_LARGEST_OPTION = 100  # columns of a spline: a formula from a file must not fill the memory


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
            if isinstance(operator, ast.Pow) and not _columns(left) + _columns(right):
                raise ValueError(f"write {ast.unparse(node)} as a plain number")
            return _columns(left) + _columns(right)
        case ast.Compare(left, _, others):
            return [name for side in (left, *others) for name in _argument_columns(side)]
        case ast.Call(function, arguments, options):
            _check_call(ast.unparse(function), arguments, options)
            given = arguments + [option.value for option in options]
            return [name for each in given for name in _argument_columns(each)]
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
    if name not in FUNCTIONS:
        allowed = ", ".join(sorted(each for each in FUNCTIONS if "." not in each))
        raise ValueError(f"it calls {name}, and a formula may call only {allowed}")
    if any(option.arg is None or option.arg.startswith("_") for option in options):
        raise ValueError(f"{name} is given an option that is not allowed")
    if name in _OF_ONE and (options or len(arguments) != 1):
        raise ValueError(f"{name} takes one argument")
    if name == "I" and not _columns(arguments[0]):
        raise ValueError("I() must hold a column")
    sizes = [option.value for option in options if option.arg in ("df", "degree")]
    for size in sizes + (arguments[1:] if name in _SPLINES else []):
        if not (isinstance(size, ast.Constant) and isinstance(size.value, int) and size.value <= _LARGEST_OPTION):
            raise ValueError(f"the size of {name} must be a whole number up to {_LARGEST_OPTION}")
