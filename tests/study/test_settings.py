import pytest

from geodelta import InputError
from geodelta.study.settings import read_settings


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("[ecosystems.a]\nmin_years = 3\nbayesian = true", "'min_years'.*top of the file.*'bayesian'.*top of the file"),
        ("[ecosystems.a]\nhauls = 'a.csv'\n[model]\nknots = 30", "'knots'.*top of the file.*or directly under"),
        ("hauls = 'a.csv'", "'hauls'.*under an ecosystem's heading"),
        ("[ecosystems.a]\nfamily = 'tweedie'", r"model\.family"),
        ("[ecosystems.a]\ncrs = 4326", r"survey_options\.crs = … or domain_options\.crs"),
        ("[ecosystems.a]\nknot = 30", "Did you mean 'knots'"),
    ],
)
def test_a_misplaced_key_is_told_where_it_belongs(text, advice, tmp_path):
    (tmp_path / "study.toml").write_text(text)
    with pytest.raises(InputError, match=advice):
        read_settings(tmp_path / "study.toml")
