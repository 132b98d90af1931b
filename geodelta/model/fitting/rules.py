"""A model's priors and fixed values, put on the parameters that they name.

The priors penalise complexity (Fuglstad et al. 2019). A range ρ that is above r with chance p has the log density
log λ − 2 log ρ − λ/ρ, with λ = −r log(1 − p). A standard deviation σ that is below s has log λ − λσ, with
λ = −log(1 − p)/s.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax.tree_util import Partial

from geodelta._text import did_you_mean, listed
from geodelta.errors import InputError
from geodelta.laplace.parameters import Parameter
from geodelta.model.families import FAMILIES
from geodelta.model.spec import PartSpec, Spec, by_part, parts_of

AnySpec = TypeVar("AnySpec", bound=Spec)
_SLACK = 1e-3  # on the working scale, so that a bound can be held as a message or a table rounds it
_MOST_COEFFICIENTS = 12  # named in one error


def with_rules(parameters: Sequence[Parameter], spec: Spec, ranges: Collection[Parameter]) -> list[Parameter]:
    """The table of parameters with the spec's rules on them, or an error if some rule does not suit its name."""
    changed = {}
    for each, prior in addressed(parameters, spec, "priors").items():
        _check_prior(each, prior, parameters, ranges)
        changed[each] = replace(each, prior=_log_density(prior))
    for each, value in addressed(parameters, spec, "fixed").items():
        _check_value(each, value, ranges)
        changed[each] = replace(each, fixed=value)
    return [changed.get(each, each) for each in parameters]


def addressed(parameters: Sequence[Parameter], spec: Spec, setting: str) -> dict[Parameter, Any]:
    """Each parameter's entry in "priors" or "fixed". An entry that all parts have needs only one that it suits."""
    parts = FAMILIES[spec.family].parts
    given = by_part(spec, setting)
    found: dict[Parameter, Any] = {}
    for part, rules in zip(parts, given, strict=True):
        for name, rule in rules.items():
            everywhere = all(other.get(name) == rule for other in given)
            own = [each for each in parameters if everywhere or each.owner == part or each.owner not in parts]
            for each in _called(name, own, setting, "the model" if everywhere else f"the {part} part"):
                if found.setdefault(each, rule) != rule:
                    raise InputError(f"The parts share {name!r}, but {setting} differs between them. Give it once.")
    return found


def simplified(spec: AnySpec, **changes: Any) -> AnySpec:
    """`dataclasses.replace`, less the rules for the fields' parameters that the changes take away.

    Another family takes the last part's priors. It holds only ranges, as other values mean something else there.
    """
    bare = replace(spec, priors={}, fixed={}, **changes)
    before = parts_of(spec)
    of_fields = set().union(*(_field_names(part, spec) for part in before))
    priors = []
    fixed = []
    for number, part in enumerate(parts_of(bare)):
        same = bare.family == spec.family
        old = before[number if same else -1]
        gone = of_fields - _field_names(part, bare)
        held = [name for name in old.fixed if same or name in ("range", "spatiotemporal_range")]
        priors.append({name: prior for name, prior in old.priors.items() if name not in gone})
        fixed.append({name: old.fixed[name] for name in held if name not in gone})
    return replace(bare, priors=priors, fixed=fixed)


def _field_names(part: PartSpec, spec: Spec) -> set[str]:
    yearly = part.spatiotemporal != "off"
    present = {
        "range": part.spatial or part.spatial_varying or (yearly and part.share_range),
        "spatial_sd": part.spatial,
        "spatiotemporal_sd": yearly,
        "spatiotemporal_range": yearly and not part.share_range,
        "rho": part.spatiotemporal == "ar1",
        "h0": spec.anisotropy,
        "h1": spec.anisotropy,
    }
    return {name for name in present if present[name]} | {f"varying_sd[{column}]" for column in part.spatial_varying}


def _called(name: str, parameters: Sequence[Parameter], setting: str, whose: str) -> list[Parameter]:
    found = [each for each in parameters if each.name == name]
    if len({each.role for each in found}) > 1:
        raise InputError(f"{setting} names {name!r}, which is both a covariate and a parameter. Rename the column.")
    if found:
        return found
    others = dict.fromkeys(each.name for each in parameters if each.role != "coefficient")
    coefficients = dict.fromkeys(each.name for each in parameters if each.role == "coefficient")
    known = f"Beside coefficients, it has {listed(others)}."
    if setting == "fixed":
        known += f" Its coefficients are {listed(coefficients, _MOST_COEFFICIENTS)}."
    names = [*others, *coefficients]
    begun = [each for each in names if each.startswith(f"{name}[")]
    hint = did_you_mean(begun[0] if begun else name, names)
    raise InputError(f"{setting} names {name!r}, but {whose} has no such parameter.{hint} {known}")


def _check_prior(
    parameter: Parameter, prior: Mapping[str, float], parameters: Sequence[Parameter], ranges: Collection[Parameter]
) -> None:
    name = parameter.name
    if parameter not in ranges and parameter.role != "scale":
        suited = dict.fromkeys(each.name for each in parameters if each in ranges or each.role == "scale")
        raise InputError(
            f"{name!r} cannot have a prior, though it can be held with fixed. Priors are for the ranges and standard "
            f"deviations of random effects, and this model has {listed(suited)}."
        )
    if parameter in ranges and "above" not in prior:
        raise InputError(f"The prior on {name!r} guards against short ranges. Say what it is 'above', not 'below'.")
    if parameter not in ranges and "below" not in prior:
        raise InputError(f"The prior on {name!r} guards against large values. Say what it is 'below', not 'above'.")


def _check_value(parameter: Parameter, value: float, ranges: Collection[Parameter]) -> None:
    """A value must be within the bounds of an estimate, beyond which the likelihood cannot be relied on."""
    with np.errstate(all="ignore"):
        working = parameter.link.working(np.float64(value))
    if parameter.lower - _SLACK <= working <= parameter.upper + _SLACK:
        return
    low, high = parameter.link.natural(np.array([parameter.lower, parameter.upper]))
    unit = " km on this mesh" if parameter in ranges else ""
    cure = ""
    if parameter.role == "scale" and 0 <= value < low:
        cure = " For none at all, take its term out of the model, as with spatial=False or spatiotemporal='off'."
    if parameter.name == "rho" and value == 1:
        cure = " For a random walk, use spatiotemporal='rw'."
    raise InputError(
        f"{parameter.name!r} cannot be held at {value:g}. Give a value from {low:g} to {high:g}{unit}.{cure}"
    )


def _log_density(prior: Mapping[str, float]) -> Partial:
    surprise = -float(np.log1p(-prior["chance"]))
    if "above" in prior:
        return Partial(_of_range, surprise * prior["above"])
    return Partial(_of_standard_deviation, surprise / prior["below"])


def _of_range(rate: jax.Array, reach: jax.Array) -> jax.Array:
    return jnp.log(rate) - 2 * jnp.log(reach) - rate / reach


def _of_standard_deviation(rate: jax.Array, sd: jax.Array) -> jax.Array:
    return jnp.log(rate) - rate * sd
