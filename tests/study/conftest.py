import pytest

from geodelta.study.simulate import simulate_sea

STUDY = """
knots = 12
taxa = { cod = "cods", hake = "cods", sole = "soles", dab = "soles", eel = "eels", ling = "cods" }

[ecosystems.bank]
hauls = "hauls.csv"
catch = "catch.csv"
domain = "grid.csv"
"""


@pytest.fixture
def no_report(monkeypatch):
    monkeypatch.setattr("geodelta.study.output.write_study", lambda *arguments: None)


@pytest.fixture(scope="session")
def sea():
    return simulate_sea(dict.fromkeys(["cod", "hake", "sole", "dab", "eel", "ling"], 0.3), years=6, tows=60)


@pytest.fixture(scope="session")
def write_study(sea):
    """Write a study file and its data into a folder, with further lines at its top and its end."""

    def write(folder, top="", end=""):
        for name, table in {"hauls": sea.hauls, "catch": sea.catch, "grid": sea.domain}.items():
            table.to_csv(folder / f"{name}.csv", index=False)
        (folder / "study.toml").write_text(f"{top}\n{STUDY}{end}\n", encoding="utf-8")
        return folder / "study.toml"

    return write


@pytest.fixture(scope="session")
def undisturbed(write_study, tmp_path_factory, drawing_small):
    """The study, fitted in this process."""
    import geodelta as gd

    with drawing_small():
        return gd.run_study(write_study(tmp_path_factory.mktemp("study")), workers=0, progress=False)
