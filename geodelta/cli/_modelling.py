"""The options that state the model and its mesh."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import geodelta as gd
from geodelta.cli import _rules
from geodelta.cli._groups import in_panel, items
from geodelta.errors import InputError

if TYPE_CHECKING:
    from geodelta.model.fitting.outlook import Outlook

_mesh = in_panel("Mesh")
_forecast = in_panel("Years with no tows")
_model = in_panel("Model (give an option marked ² twice to set the two parts of a delta model apart)")

_FAMILIES = (
    "delta_gamma, delta_lognormal, delta_gengamma, poisson_link_gamma, poisson_link_lognormal, poisson_link_gengamma, "
    "tweedie, poisson, negative_binomial, negative_binomial_1 or binomial."
)
_USUAL_KNOTS = 250

_ByPart = list[str] | None


def _number_or_auto(text: str | None) -> str | None:
    if text is None or text.strip().lower() == "auto":
        return text and "auto"
    try:
        return str(int(text))
    except ValueError:
        raise typer.BadParameter(f"{text!r} must be a whole number, or auto.") from None


@dataclass
class Knots:
    knots: Annotated[
        str | None,
        _mesh(
            "How many, or 'auto' to add knots until the index settles. Default: 250, or fewer in a small survey.",
            metavar="N|auto",
            callback=_number_or_auto,
        ),
    ] = None
    knots_on: Annotated[str, _mesh("Spread them over the 'tows' or the 'domain'.", metavar="WORD")] = "tows"
    barrier: Annotated[
        str | None, _mesh("Land that correlation must go round: polygons, or 'coast'.", metavar="FILE|coast")
    ] = None
    barrier_range: Annotated[float | None, _mesh("The range on land over that at sea.", metavar="SHARE")] = None
    mesh: Annotated[Path | None, _mesh("A saved mesh to use instead.", metavar="FILE")] = None
    seed: Annotated[int, _mesh("For the knots, and the folds of cross-validation.", metavar="N")] = 0

    @property
    def automatic(self) -> bool:
        return self.knots == "auto" and self.mesh is None

    def placing(self) -> dict[str, Any]:
        """The options of `Mesh.from_kmeans`, other than the number of knots."""
        if self.mesh is not None and (self.knots is not None or self.knots_on != "tows"):
            raise InputError("A saved mesh has its own knots. Give either --mesh, or --knots and --knots-on.")
        if self.mesh is not None and (self.barrier is not None or self.barrier_range is not None):
            raise InputError("A saved mesh has its own barrier, or none. Give either --mesh, or --barrier.")
        barrier = True if self.barrier == "coast" else self.barrier
        return {"seed": self.seed, "on": self.knots_on, "barrier": barrier, "barrier_range": self.barrier_range}

    def build(self, survey: "gd.Survey", domain: "gd.Domain") -> "gd.Mesh":
        from geodelta.mesh.knots import most_useful

        if self.mesh is not None:
            return gd.Mesh.load(self.mesh)
        knots = most_useful(survey, _USUAL_KNOTS) if self.knots is None else int(self.knots)
        return gd.Mesh.from_kmeans(survey, knots, domain=domain, **self.placing())


@dataclass
class Terms:
    family: Annotated[str, _model(_FAMILIES, metavar="NAME")] = "delta_gamma"
    formula: Annotated[
        _ByPart, _model("² Terms such as s(depth), rw(year) or (1 | vessel). Default: '0 + C(year)'.", metavar="TEXT")
    ] = None
    spatial: Annotated[_ByPart, _model("² A field that all years share. Default: on.", metavar="on|off")] = None
    spatiotemporal: Annotated[
        _ByPart, _model("² The yearly fields: off, iid, ar1 or rw. Default: iid.", metavar="KIND")
    ] = None
    share_range: Annotated[_ByPart, _model("² One range for both fields. Default: on.", metavar="on|off")] = None
    catchability: Annotated[_ByPart, _model("² Terms left out of predictions.", metavar="TEXT")] = None
    spatial_varying: Annotated[
        list[str] | None,
        _model("Columns whose coefficient varies in space; COLUMN:1 or COLUMN:2 for one part.", metavar="COLUMNS"),
    ] = None
    anisotropy: Annotated[bool, _model("Let correlation reach further in one direction.", "--anisotropy")] = False
    interpolation: Annotated[str, _model("'linear', or the 'nearest' knot's value.", metavar="WORD")] = "linear"
    clamp: Annotated[bool, _model("Hold the grid's covariates within the range of the tows.", "--clamp")] = False
    prior: Annotated[
        list[str] | None,
        _model("Such as 'range>30' or 'spatial_sd<1.5@0.9'; NAME:1 or NAME:2 for one part.", metavar="RULE"),
    ] = None
    fix: Annotated[list[str] | None, _model("Hold a parameter, as in range=40.", metavar="NAME=VALUE")] = None
    shared: Annotated[
        list[str] | None, _model("Parameters with one value for all categories, such as range.", metavar="NAMES")
    ] = None
    threads: Annotated[int | None, _model("The most cores to use. Default: all.", metavar="N", min=1)] = None

    def build(self) -> "gd.Model":
        words = {name: items(getattr(self, name)) for name in ("spatial", "spatiotemporal", "share_range")}
        by_part = {"formula": self.formula, "catchability": self.catchability, **words}
        given: dict[str, Any] = {name: each[0] if len(each) == 1 else each for name, each in by_part.items() if each}
        return gd.Model(
            self.family,
            anisotropy=self.anisotropy,
            interpolation=self.interpolation,
            clamp=self.clamp,
            priors=_rules.priors(self.prior),
            fixed=_rules.fixed(self.fix),
            shared=items(self.shared),
            spatial_varying=_varying(items(self.spatial_varying)),
            **given,
        )


@dataclass
class Forecast:
    until: Annotated[str | None, _forecast("The last year or step to estimate.", metavar="YEAR")] = None
    yearly: Annotated[
        Path | None, _forecast("Covariates with a row a year, also for the years with no tows.", metavar="FILE")
    ] = None

    def read(self, model: "gd.Model", survey: "gd.Survey") -> tuple["gd.Survey", "Outlook"]:
        from geodelta.model.fitting.outlook import read_outlook

        yearly = None if self.yearly is None else gd.io.read_table(self.yearly)
        return read_outlook(model, survey, self.until, yearly)


def _varying(names: list[str]) -> Any:
    """Columns for every part, or a list for each part if any column names its own.

    >>> _varying(["depth", "cold_pool:2"])
    [['depth'], ['depth', 'cold_pool']]
    """
    if not any(name.endswith((":1", ":2")) for name in names):
        return names
    first = [name.removesuffix(":1") for name in names if not name.endswith(":2")]
    second = [name.removesuffix(":2") for name in names if not name.endswith(":1")]
    return [first, second]
