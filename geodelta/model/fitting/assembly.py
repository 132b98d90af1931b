"""Turning a layout and its catches into the engine's problems."""

import numpy as np
from scipy import sparse

from geodelta.data.located import labelled
from geodelta.errors import InputError
from geodelta.laplace.parameters import Parameter
from geodelta.laplace.problem import Loading, Problem
from geodelta.model.families import FAMILIES
from geodelta.model.families.base import Component
from geodelta.model.fitting.estimable import Estimable
from geodelta.model.fitting.held import held_values
from geodelta.model.fitting.layout import Layout
from geodelta.model.linear import least_squares
from geodelta.tables.rows import refuse


def check_catches(layout: Layout, used: np.ndarray) -> None:
    support = layout.family.support
    caught = used & support.caught(layout.catch)
    if not caught.any():
        raise InputError(f"{layout.survey.source}: every catch is zero, so there is nothing to fit. Check the species.")
    if not caught[layout.counting].any():
        raise InputError(
            f"{layout.survey.source}: every tow with a catch has a weight of 0, so there is nothing to fit. "
            "Check the column of weights."
        )
    impossible = ~support.holds(layout.catch)
    if not impossible.any():
        return
    suited = ", ".join(name for name, family in FAMILIES.items() if family.support.holds(layout.catch).all())
    cure = f"The family {layout.family.name} needs that. Give such catches, with their effort, or use one of {suited}."
    problem = f"has values that are not {support.name}"
    refuse(labelled(layout.survey)["catch"], impossible, problem, cure, source=layout.survey.source)


def problems(layout: Layout, known: Estimable, used: np.ndarray) -> list[Problem]:
    return [_problem(layout, known, component, used) for component in layout.family.components]


def start(layout: Layout, known: Estimable, used: np.ndarray) -> dict[Parameter, float]:
    """Starting values that put each predictor at the data's own level."""
    used = used & layout.counting
    held = {each.name: each.fixed for each in layout.parameters if each.role == "dispersion" and each.fixed is not None}
    values = layout.family.start_dispersion(layout.catch[used], held)
    levels = layout.family.start(layout.catch[used], layout.effort[used])
    for number, level in enumerate(levels):
        fixed, coefficients = _estimated(layout, known, number, known.informative[number])
        first = held_values(layout, number)[known.columns[number]]
        free = np.isnan(first)
        first[free] = least_squares(fixed[:, free], level - fixed @ np.nan_to_num(first))
        values.update(zip(coefficients, first, strict=True))
    return values


def _estimated(
    layout: Layout, known: Estimable, number: int, rows: np.ndarray
) -> tuple[sparse.csr_array, list[Parameter]]:
    """The columns of a part that the catches determine, at some tows, and their coefficients."""
    columns = known.columns[number]
    return layout.at_tows[number].fixed[rows][:, columns], [layout.parts[number].coefficients[i] for i in columns]


def observed_in(layout: Layout, component: Component) -> np.ndarray:
    """The tows that are observations of a component's problem, if all are used."""
    informing = layout.family.informing(layout.catch)
    return layout.counting & np.any([informing[number] for number in component.parts], axis=0)


def _problem(layout: Layout, known: Estimable, component: Component, used: np.ndarray) -> Problem:
    rows = used & observed_in(layout, component)
    steps = layout.tows.steps[rows]
    blocks, coefficients = zip(*(_estimated(layout, known, number, rows) for number in component.parts), strict=True)
    part_by_part = sparse.block_diag(blocks, format="csr")
    tow_by_tow = np.arange(part_by_part.shape[0]).reshape(len(blocks), -1).T.ravel()
    loadings = [
        Loading(term, predictor, design[rows])
        for predictor, number in enumerate(component.parts)
        if known.informative[number].any()
        for term, design in layout.at_tows[number].designs.items()
    ]
    return Problem(
        component.log_likelihood,
        layout.data[rows],
        steps,
        known.offsets[steps][:, component.parts],
        sparse.csr_array(part_by_part[tow_by_tow]),
        tuple(each for own in coefficients for each in own),
        component.dispersion,
        tuple(loadings),
        layout.parameters,
        None if layout.survey.weights is None else layout.weights[rows],
        component.log_base,
    )
