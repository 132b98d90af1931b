import numpy as np
import pandas as pd
import pytest

import geodelta as gd
from geodelta.tables.rows import exclusion_notes, refuse, sift, sort_out, unusable
from geodelta.tables.table import Table

TOWS = pd.DataFrame({"kg": [1.0, -2.0, np.nan, 0.0]}, index=[2, 3, 5, 8])


def message(call, *arguments, **options):
    with pytest.raises(gd.InputError) as caught:
        call(*arguments, **options)
    return caught.value.finding


def test_a_series_a_frame_and_a_table_refuse_alike():
    kg = TOWS["kg"]
    findings = {
        message(refuse, kg, kg < 0, "is negative", "Correct it.", source="a.csv"),
        message(refuse, TOWS, kg < 0, "'kg' is negative", "Correct it.", kg, source="a.csv"),
        message(Table(TOWS, "a.csv").refuse, kg < 0, "'kg' is negative", "Correct it.", kg),
    }
    assert [(each.cause, each.advice) for each in findings] == [
        ("a.csv: 'kg' is negative in row 3 (-2).", "Correct it.")
    ]


def test_a_row_falls_to_its_first_reason():
    reasons = unusable(TOWS["kg"], "kg") | {"it is light": TOWS["kg"] < 1}
    kept, excluded = sift(TOWS, reasons)
    assert kept.index.tolist() == [2]
    assert excluded == {"kg is missing": 1, "kg is negative": 1, "kg is zero": 1}
    assert sort_out(TOWS, reasons)[1]["kg is zero"].index.tolist() == [8]
    assert exclusion_notes(excluded, "tow")[0] == "Left out 1 tow: kg is missing."


def test_a_survey_the_laws_and_the_meta_analysis_name_a_bad_row_alike(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text(
        "A title\n"
        "stock,year,lon,lat,biomass,effective_area,log_biomass_se,log_effective_area_se,log_covariance\n"
        "cod,2001,3,56,1,1,1,1,0\ncod,2002,4,56,two,2,1,1,0\ncod,2003,3,57,3,3,1,1,0\n"
    )
    table = gd.io.read_table(path)
    findings = [
        message(gd.read_survey, path, catch="biomass", effort=1),
        message(gd.spectra.fit, table["biomass"]),
        message(gd.weight_length.fit, table["effective_area"], table["biomass"]),
        message(gd.taylor.fit, table["biomass"], table["effective_area"]),
        message(gd.meta_analysis, table),
    ]
    assert {each.cause for each in findings} == {"a.csv: 'biomass' is not a finite number in row 4 ('two')."}
