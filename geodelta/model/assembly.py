"""Turning a layout and its catches into the engine's problems."""

import numpy as np
from scipy import sparse

from geodelta.errors import InputError
from geodelta.laplace.parameters import Parameter
from geodelta.laplace.problem import Loading, Problem
from geodelta.model.estimable import Estimable, least_squares
from geodelta.model.families.base import Component
from geodelta.model.layout import Layout


def observations(layout: Layout) -> np.ndarray:
    """Each tow's catch and log effort."""
    frame = layout.survey.frame
    return np.column_stack([frame["catch"].to_numpy(float), np.log(frame["effort"].to_numpy(float))])


def check_catches(layout: Layout, used: np.ndarray) -> None:
    source, catch = layout.survey.source, observations(layout)[:, 0]
    if not catch[used].any():
        raise InputError(f"{source}: every catch is zero, so there is nothing to fit. Check the species.")
    if layout.family.counts and len(rows := np.flatnonzero(catch != np.round(catch))):
        raise InputError(
            f"{source}: the family {layout.family.name} is for counts, but {len(rows):,} catches are not whole "
            f"numbers (row {rows[0]} has {catch[rows[0]]:g}). Use counts and effort, or tweedie or delta_gamma."
        )


def problems(layout: Layout, known: Estimable, used: np.ndarray) -> list[Problem]:
    return [_problem(layout, known, component, used) for component in layout.family.components]


def start(layout: Layout, known: Estimable, used: np.ndarray) -> dict[Parameter, float]:
    """Starting values that put each predictor at the data's own level."""
    catch, log_effort = observations(layout)[used].T
    values: dict[Parameter, float] = {**layout.family.start_dispersion(catch)}
    levels = layout.family.start(catch, np.exp(log_effort))
    for number, part in enumerate(layout.parts):
        rows, columns = known.informative[number], known.columns[number]
        coefficients = least_squares(part.fixed[rows][:, columns], np.full(rows.sum(), levels[number]))
        values |= {part.coefficients[column]: value for column, value in zip(columns, coefficients, strict=True)}
    return values


def _problem(layout: Layout, known: Estimable, component: Component, used: np.ndarray) -> Problem:
    data = observations(layout)
    rows = used & (data[:, 0] > 0) if component.positives_only else used
    parts = [(layout.parts[number], known.columns[number]) for number in component.parts]
    part_by_part = sparse.block_diag([part.fixed[rows][:, columns] for part, columns in parts], format="csr")
    tow_by_tow = np.arange(part_by_part.shape[0]).reshape(len(parts), -1).T.ravel()
    return Problem(
        component.log_likelihood,
        data[rows],
        layout.periods[rows],
        known.offsets[layout.periods[rows]][:, component.parts],
        sparse.csr_array(part_by_part[tow_by_tow]),
        tuple(part.coefficients[column] for part, columns in parts for column in columns),
        component.dispersion,
        tuple(
            Loading(each.term, predictor, each.elements[rows], each.weights[rows])
            for predictor, number in enumerate(component.parts)
            if known.informative[number].any()
            for each in layout.parts[number].loadings
        ),
    )
