"""A new format is one class and one line of the registry."""

import pytest

import geodelta as gd
from geodelta.io.agencies import AGENCIES
from geodelta.io.agencies.base import LongFormat
from geodelta.io.catches import SpeciesSurveys
from geodelta.io.hauls import split_long
from geodelta.study.settings import read_settings
from geodelta.study.surveys import read_surveys


class Toy(LongFormat):
    title = "a toy export"
    columns = ("HOL", "AAR", "OST", "NORD", "FISK", "VEKT")

    def surveys(self, table, request):
        request = request.with_defaults(haul="HOL", time="AAR", x="OST", y="NORD", crs=4326)
        request = request.with_defaults(catch="VEKT", catch_unit="kg/ha")
        return SpeciesSurveys(split_long(table, ["FISK"], request), request)


@pytest.fixture
def path(tmp_path, monkeypatch):
    monkeypatch.setitem(AGENCIES, "toy", Toy())
    path = tmp_path / "toy.csv"
    path.write_text("hol,aar,ost,nord,fisk,vekt\n1,2020,3,56,torsk,2\n2,2020,4,56,sei,1\n")
    return path


def in_study(**keys):
    return read_surveys(read_settings({"ecosystems": {"fjord": keys}}).ecosystems[0])


def test_read_survey_and_a_study_both_read_it(path):
    for survey in (gd.read_survey(path, species="torsk"), in_study(hauls=path, format="toy")["torsk"]):
        assert survey.frame["catch"].tolist() == [200, 0]
        assert "toy.csv is a toy export." in survey.notes


def test_the_users_options_overrule_the_formats(path):
    assert gd.read_survey(path, species="torsk", catch_unit="kg/km2").frame["catch"].tolist() == [2, 0]


def test_mistakes_are_explained_from_the_registry(path):
    with pytest.raises(gd.InputError, match="must be one of datras, fishglob, race"):
        in_study(hauls=path, format="tyo")
    with pytest.raises(gd.InputError, match="format = 'toy' reads the file named in hauls"):
        in_study(hauls=path, catch=path, format="toy")
    path.write_text("hol,aar,ost,nord\n1,2020,3,56\n")
    with pytest.raises(gd.InputError, match="not a toy export, as it lacks 'FISK', 'VEKT'"):
        in_study(hauls=path, format="toy")
