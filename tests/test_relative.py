"""Where effort is no area, every result says that it is relative."""

import pandas as pd
import pytest
from cases import CRS, simulated, square_domain, square_mesh

import geodelta as gd
from geodelta.cli._analysis import _index_text
from geodelta.plot.report.fit import _headline
from geodelta.plot.report.gallery import caption
from geodelta.plot.report.results import Results

PLAIN = gd.Model("delta_gamma", spatial=False, spatiotemporal="off")


@pytest.mark.parametrize("unit", ["hours", "km2"])
@pytest.mark.usefixtures("small_pictures")
def test_a_relative_index_is_called_so_everywhere_and_a_total_nowhere(unit):
    survey = gd.Survey(simulated().survey.frame, crs=CRS, catch_unit="kg", effort_unit=unit)
    domain = square_domain()
    fit = PLAIN.fit(survey, square_mesh())
    results = Results(fit, domain)
    density = fit.density(domain).query("year == 2001")
    dataset = gd.export.to_xarray(density, unit="kg")
    texts = [
        *(table.to_csv() for table in (results.index, fit.assessment_table(domain), gd.design_index(survey, domain))),
        _index_text(results),
        _headline(results),
        caption("index", results),
        gd.plot.biomass(results.index, unit="kg").get_ylabel(),
        gd.plot.area_against_biomass(results.index).get_xlabel(),
        "".join(ax.get_xlabel() + ax.get_ylabel() for ax in gd.plot.density_map(density, land=False).axes),
        dataset["density"].long_name,
        dataset.attrs.get("index_unit", ""),
    ]
    assert ["relative" in text for text in texts] == [unit == "hours"] * len(texts)
    assert dataset["density"].units == {"hours": "kg/hour", "km2": "kg/km2"}[unit]


@pytest.mark.usefixtures("small_pictures")
def test_a_study_marks_its_relative_stocks(tmp_path):
    tows = gd.datasets.simulated_shelf(years=3, tows=80, cell_size=20).survey.frame[["year", "lon", "lat", "catch_kg"]]
    tows.assign(effort_hours=0.5).to_csv(tmp_path / "cod.csv", index=False)
    tows.assign(distance_km=2.0, net_width_m=20).to_csv(tmp_path / "dab.csv", index=False)
    (tmp_path / "study.toml").write_text(
        'knots = 10\n[model]\nspatial = false\nspatiotemporal = "off"\n'
        '[ecosystems.shelf]\nsurveys = { cod = "cod.csv", dab = "dab.csv" }\n'
    )
    gd.run_study(tmp_path / "study.toml", out=tmp_path / "out", workers=0, progress=False)
    marks = pd.read_csv(tmp_path / "out/indices.csv").groupby("species")["index_unit"].count()
    assert marks.to_dict() == {"cod": 3, "dab": 0}
