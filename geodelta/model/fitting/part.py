"""One of a family's linear predictors, as a sum of effects. Tows and places get theirs from the same call."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from geodelta._text import listed
from geodelta.errors import InputError
from geodelta.laplace.terms import Term
from geodelta.model.effects.base import Effect
from geodelta.model.effects.catchability import Catchability
from geodelta.model.effects.intercepts import RandomIntercepts
from geodelta.model.effects.rows import Rows
from geodelta.model.effects.smoother import Smoother


class Predictor(NamedTuple):
    """A part at some rows: η = Xβ + Σ Au. ``fixed`` is X, and ``designs`` has each term's A."""

    fixed: sparse.csr_array
    designs: dict[Term, sparse.csr_array]
    steps: np.ndarray

    def without(self, terms: Collection[Term]) -> "Predictor":
        return self._replace(designs={term: design for term, design in self.designs.items() if term not in terms})

    def at(self, rows: np.ndarray) -> "Predictor":
        return Predictor(
            self.fixed[rows], {term: design[rows] for term, design in self.designs.items()}, self.steps[rows]
        )

    def of_terms(self, values: Mapping[Term, np.ndarray]) -> np.ndarray:
        """Σ Au, over the terms that have values."""
        total = np.zeros(len(self.steps))
        for term, design in self.designs.items():
            if term not in values:
                continue
            if term.shape[0] == 1 or np.ptp(self.steps) == 0:
                total += design @ term.in_period(values[term], self.steps[0])
            else:
                entries = design.tocoo()
                products = entries.data * values[term][self.steps[entries.row], entries.col]
                total += np.bincount(entries.row, products, len(total))
        return total


class Part:
    """``by_term`` has the coefficients of each term of the formulas, and ``coefficients`` all of them in order.

    ``groups`` are the terms of groups of tows that predictions leave out, and ``smoothers`` is by term.
    """

    def __init__(self, name: str, effects: Sequence[Effect]) -> None:
        self.name = name
        self.effects = effects
        self.catchability = next((each for each in effects if isinstance(each, Catchability)), None)
        self.terms = [effect.term for effect in effects if effect.term]
        self.groups = [each.term for each in effects if isinstance(each, RandomIntercepts)]
        self.smoothers = {each.term: each for each in effects if isinstance(each, Smoother)}
        self.by_term = {term: own for effect in effects for term, own in effect.coefficients.items()}
        self.coefficients = [each for effect in effects for own in effect.coefficients.values() for each in own]
        names = [term.scale.name for term in self.terms]  # by which a saved fit knows them
        if twice := {each for each in names if names.count(each) > 1}:
            raise InputError(f"Two effects of the {name} part both estimate {listed(twice)}. Keep one of them.")

    def predictor(self, rows: Rows, *, of_density: bool = False) -> Predictor:
        """That of catches or, with ``of_density``, with the effects that explain catches only at their reference."""
        blocks = []
        designs = {}
        for effect in self.effects:
            count = sum(map(len, effect.coefficients.values()))
            if of_density and not effect.predicts:
                blocks.append(effect.at_reference(rows))
                continue
            design = effect.design(rows)
            if effect.term:
                designs[effect.term] = design[:, count:] if count else design
            if count or not effect.term:
                blocks.append(design[:, :count] if effect.term else design)
        return Predictor(blocks[0] if len(blocks) == 1 else sparse.hstack(blocks, "csr"), designs, rows.steps)
