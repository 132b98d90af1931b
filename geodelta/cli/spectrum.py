"""``geodelta spectrum``: size spectra from individual sizes, counts in bins, or numbers at length."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from geodelta.cli._folder import saved_fit
from geodelta.cli._groups import grouped, in_panel, numbers
from geodelta.cli._laws import (
    Count,
    FileOptions,
    LawOptions,
    LawOutput,
    LengthUnit,
    about,
    doubts_last,
    refuse_unused,
    show,
)
from geodelta.cli._reading import conditions, read_second_table
from geodelta.errors import InputError
from geodelta.findings import Notes, warnings_in

if TYPE_CHECKING:
    import pandas as pd

    from geodelta.spectra import Spectra, Spectrum

_sizes = in_panel("Individual sizes")
_binned = in_panel("Counts in bins")
_lengths = in_panel("Numbers at length")


@dataclass
class SizeOptions:
    size: Annotated[str | None, _sizes("The column of masses or lengths.")] = None
    method: Annotated[str, _sizes("MLE, Llin, LT, LTplus1, LBmiz, LBbiom, LBNbiom, LCD, or all.")] = "MLE"
    bins: Annotated[str | None, _sizes("For a regression: a number of bins, or edges as 0,50,100.")] = None
    resolution: Annotated[float | None, _sizes("Sizes or lengths are rounded to the nearest this; 0 if exact.")] = None

    def refuse(self, task: str, **others: object) -> None:
        refuse_unused(task, **vars(self) | {"method": self.method.upper() != "MLE"} | others)


@dataclass
class LengthOptions:
    species: Annotated[str | None, _lengths("The column of species.")] = None
    length: Annotated[str | None, _lengths("The column of each length class's lower edge.")] = None
    length_unit: LengthUnit = None
    width_cm: Annotated[float | None, _lengths("The width of every length class.")] = None


@grouped
@doubts_last()
def command(
    file: Annotated[Path, typer.Argument(help="Sizes, counts in bins, numbers at length, DATRAS data or a saved fit.")],
    *,
    common: LawOptions,
    count: Count = None,
    xmin: Annotated[
        str | None, typer.Option(help="The lower bound, or mode for the commonest size; smaller sizes are left out.")
    ] = None,
    xmax: Annotated[float | None, typer.Option(help="The upper bound; larger sizes are left out.")] = None,
    bound_rule: Annotated[
        str, typer.Option(help="For bins of several species that a bound cuts: unbiased, or sizeSpectra as in R.")
    ] = "unbiased",
    sizes: SizeOptions,
    low: Annotated[str | None, _binned("The column of lower edges.")] = None,
    high: Annotated[str | None, _binned("The column of upper edges.")] = None,
    parameters: Annotated[Path | None, _lengths("A table of species, a and b, for g and cm; for a fit, A,B.")] = None,
    lengths: LengthOptions,
    reading: FileOptions,
) -> None:
    """Fit a size spectrum; from numbers at length, one for each year."""
    import pandas as pd

    from geodelta.io.agencies.datras.reader import read_table_or_datras
    from geodelta.spectra import from_lengths
    from geodelta.spectra.length_classes import LengthClasses
    from geodelta.spectra.reading import holds_numbers_at_length

    if saved := saved_fit(file):
        others = {"count": count, "low": low, "high": high, "by": common.by, "where": common.where}
        sizes.refuse("with a saved fit", **others, **vars(lengths) | {"length_unit": None})
        result: Any = _of_fit(saved, parameters, lengths.length_unit, xmin=_bound(xmin), xmax=xmax, level=common.level)
        show(result)
        if common.out:
            _output(result, "Body mass (g)").write(common.out, saved)
        return
    data: Any = read_table_or_datras(file, where=conditions(common.where), **vars(reading))
    notes = Notes()
    whole = data
    if isinstance(data, pd.DataFrame):
        data, notes = common.rows(data)
    elif not parameters:
        raise InputError(
            "DATRAS data hold lengths, which need each species' weight–length parameters to become masses. "
            "Give a table of species (AphiaID), a and b with --parameters."
        )
    bounds: dict[str, Any] = {"xmin": _bound(xmin), "xmax": xmax, "bound_rule": bound_rule, "level": common.level}
    by = [] if common.by == ["none"] else common.by
    if parameters or (not (sizes.size or low or high) and holds_numbers_at_length(data)):
        sizes.refuse("with numbers at length", low=low, high=high, resolution=None)
        known = read_second_table(parameters, **vars(reading) | {"sheet": None}) if parameters else None
        label = "Body mass (g)"
        with about(file, data):
            if common.where and isinstance(whole, pd.DataFrame):  # the rows left out may be those that show the unit
                lengths.length_unit = LengthClasses(lengths.length, lengths.length_unit).known_unit(whole)
            result = from_lengths(
                data, known, by=by, count=count, resolution=sizes.resolution, **vars(lengths), **bounds
            )
    else:
        refuse_unused("without --parameters", **vars(lengths))
        with about(file, data):
            label, result = _fit(data, notes, by, count, sizes, (low, high), bounds)
    if isinstance(result, pd.DataFrame):
        show(_methods_text(result), notes=[*result.attrs["notes"], *notes])
        output = LawOutput("spectra", {"spectra": result})
    else:
        show(result, notes=notes)
        output = _output(result, label)
    if common.out:
        output.write(common.out, file, parameters or file)


def _of_fit(saved: Path, parameters: Path | None, length_unit: str | None, **options: Any) -> "Spectra":
    import geodelta as gd

    pair: Any = parameters and tuple(numbers(str(parameters), float, "--parameters", "0.01,3"))
    fit = gd.load(saved)
    if fit.domain is None:
        raise InputError(f"{saved} has no domain. Save it with one, as geodelta fit does.")
    return gd.spectra.from_fit(fit, parameters=pair, length_unit=length_unit, **options)


def _fit(
    table: "pd.DataFrame",
    notes: Notes,
    by: list[str] | None,
    count: str | None,
    sizes: SizeOptions,
    edges: tuple[str | None, str | None],
    bounds: dict[str, Any],
) -> tuple[str, Any]:
    """The column that labels the figures, and one spectrum, one for each group, or the table of all methods."""
    from geodelta.spectra import Spectra, headings, layouts, reading
    from geodelta.spectra.estimator import SpectrumEstimator
    from geodelta.spectra.fitting import all_methods
    from geodelta.tables.columns import find_columns

    if sizes.size:
        refuse_unused("with --size", low=edges[0], high=edges[1])
    columns: list[str] = []
    if not (sizes.size or any(edges)):
        table, columns = layouts.stacked(table, notes, counted=count is not None)
    groups = columns if by is None else find_columns(table, by)
    sample = reading.read_sample(table, notes, sizes.size, *edges, count)
    if by != []:
        headings.note_pooled(table, groups, notes, species=True)
    options = bounds | {
        "counted": sample.counted,
        "lengths": headings.is_length(sample.label),
        "doubts": tuple(warnings_in(notes)),
    }
    if sample.binned:
        sizes.refuse("with counts in bins")
        fit = SpectrumEstimator(**options).fit_bins
    elif sizes.method.lower() == "all":
        refuse_unused("with --method all", by=bool(groups), bins=sizes.bins, resolution=sizes.resolution)
        return sample.label, all_methods(SpectrumEstimator(**options), sample.rows)
    else:
        options |= {"method": sizes.method, "bins": _bins(sizes.bins), "resolution": sizes.resolution}
        fit = SpectrumEstimator(**options).fit_sizes
    return sample.label, Spectra(sample.rows, table[groups], fit) if groups else fit(sample.rows)


def _bound(text: str | None) -> float | str | None:
    try:
        return None if text is None else float(text)
    except ValueError:
        return text


def _bins(text: str | None) -> int | list[float] | None:
    if text is None:
        return None
    try:
        return [float(edge) for edge in text.split(",")] if "," in text else int(text)
    except ValueError:
        raise InputError(f"--bins is {text!r}. Give a whole number, or edges such as 0,50,100,150.") from None


def _methods_text(methods: "pd.DataFrame") -> str:
    shown = methods[["method", "slope", "slope_estimates", "b", "b_low", "b_high"]]
    text = shown.to_string(index=False, float_format="{:#.4g}".format, na_rep="–")
    return "\n".join([text, *filter(None, methods["problem"])])


def _output(result: "Spectrum | Spectra", label: str) -> LawOutput:
    from geodelta.spectra import Spectra
    from geodelta.spectra.headings import is_length

    output = LawOutput("spectra", {"spectra": result.table})
    if isinstance(result, Spectra):
        output.tables["skipped"] = result.skipped
        if trend := result.yearly_trend:
            output.tables["trend"] = trend.table
    if result.table["b"].hasnans:
        return output
    if isinstance(result, Spectra) and len(result) > 1:
        output.draw("exponents", "exponents", result)
        return output
    single = result.first if isinstance(result, Spectra) else result
    output.draw("abundance", "abundance", single, label=label)
    if not is_length(label):  # lengths have no biomass spectrum
        output.draw("biomass", "biomass", single, label=label)
    return output
