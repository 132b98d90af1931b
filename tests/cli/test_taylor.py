from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from geodelta import taylor
from geodelta.stats.mcmc import PosteriorSample

KARIBA = Path(__file__).parents[1] / "taylor" / "kariba_table_s9.csv"
LOGS = ("--mean", "log10_mean_number", "--variance", "log10_var_number")


@pytest.fixture
def samples():
    year, site = np.indices((20, 16)).reshape(2, -1)
    random = np.random.default_rng(0)
    effort = random.integers(100, 200, year.size)
    count = random.poisson(effort * random.lognormal(site / 5 + np.sin(year) - 3, 0.5))
    columns = {"Year": 2000 + year, "Plot": site, "Count": count, "trap_nights": effort}
    return pd.DataFrame(columns | {"east": site % 4, "north": site // 4})


@pytest.fixture
def file(samples, tmp_path):
    samples.to_csv(tmp_path / "voles.csv", index=False)
    return tmp_path / "voles.csv"


def test_usual_columns_give_both_laws(run, samples, file, tmp_path):
    code, text = run("taylor", file, "--precision", 0.2, "--out", tmp_path / "out")
    assert code == 0 and "value 'Count', effort 'trap_nights', time 'Year', site 'Plot'" in text
    for name, key in (("temporal", "Plot"), ("spatial", "Year")):
        expected = taylor.grouped(samples, "Count", groups=key, effort="trap_nights")
        assert pd.read_csv(tmp_path / "out" / f"{name}.csv")["estimate"][1] == approx(expected.slope)
        assert (tmp_path / "out" / f"{name}.png").stat().st_size > 5000
    needed = pd.read_csv(tmp_path / "out" / "samples_needed.csv")
    assert needed["needed"].to_numpy() == approx(np.ceil(expected.samples_needed(needed["mean"], precision=0.2)))


@pytest.mark.parametrize(("value", "effort"), [("catch_kg", "effort 'area_km2'"), ("cpue_kg_km2", "no effort")])
def test_a_catch_is_divided_by_swept_area_but_a_density_is_not(run, samples, file, value, effort):
    samples.rename(columns={"Count": value, "trap_nights": "area_km2"}).to_csv(file, index=False)
    assert f"value '{value}', {effort}," in run("taylor", file)[1]


def test_a_european_spreadsheet_of_moments(run, tmp_path):
    rows = "".join(f"{m};{2.5 * m**2};20\r\n".replace(".", ",") for m in (0.5, 1.5, 4.0, 9.0, 20.0))
    (tmp_path / "m.csv").write_text("Mean;Variance;N\r\n" + rows + "3;1;4\r\n", encoding="utf-16", newline="")
    code, text = run("taylor", tmp_path / "m.csv")
    assert code == 0 and "variance = 2.5 * mean^2.000" in text and "1 group: fewer than 15" in text


def test_the_kariba_table(run):
    code, text = run("taylor", KARIBA, *LOGS, "--log10", "--by", "year", "--covariate", "year,mesh_mm,species_count")
    assert code == 0 and "1.931 (1.884 to 1.978)" in text and "30 of 30 levels" in text and "of 37 models" in text
    code, text = run("taylor", KARIBA, *LOGS)
    assert code == 1 and "add --log10" in text


def test_species_are_never_mixed_silently(run, samples, file):
    pd.concat([samples.assign(species=name) for name in ("vole", "shrew")]).to_csv(file, index=False)
    code, text = run("taylor", file)
    assert code == 1 and '--where "species=vole"' in text
    assert "law from 16 groups" in run("taylor", file, "--where", "species=vole")[1]
    assert "law from 32 groups" in run("taylor", file, "--by", "species")[1]


def test_one_law_is_given_when_the_other_is_impossible(run, file):
    code, text = run("taylor", file, "--min-samples", 18)
    assert code == 0 and "There is no spatial law" in text and "Temporal Taylor's law from 16" in text


def test_dynamics_and_correlation(run, samples, file, tmp_path):
    options = ("--gompertz", "yule-walker", "--add", 0.5, "--x", "east", "--y", "north", "--crs", "none")
    code, text = run("taylor", file, *options, "--out", tmp_path / "out")
    assert code == 0 and all(part in text for part in ("120 pairs", "Synchrony rho", "Synchronised: the"))
    expected = taylor.yule_walker(samples, "Count", site="Plot", time="Year", effort="trap_nights", add=0.5)
    assert pd.read_csv(tmp_path / "out" / "gompertz.csv").to_numpy() == approx(expected.parameters.to_numpy())


def test_a_failed_sampler_fails_the_command(run, file, monkeypatch):
    def sample(model, *, draws, **settings):
        shapes = {"log_density": (20, 16), "a1": (16,), "a2": (16,), "sd": (16,), "typical": (3,)}
        return PosteriorSample({name: np.ones((2, draws, *shape)) for name, shape in shapes.items()}, 7, 1.0, 500.0)

    monkeypatch.setattr("geodelta.taylor.estimation.sample", sample)
    code, text = run("taylor", file, "--gompertz", "state-space", "--draws", 12)
    assert code == 1 and "2 chains of 12 draws" in text and "7 transitions diverged" in text and "Synchrony" not in text


def test_a_bad_value_is_named_by_file_and_row(run, samples, file):
    samples.loc[3, "Count"] = -2
    samples.to_csv(file, index=False)
    code, text = run("taylor", file)
    assert code == 1 and "voles.csv: 'Count' is negative in row 5 (-2)" in text and text.count("voles.csv") == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--value", "Cuont"), "Did you mean 'Count'"),
        (("--site", "none", "--time", "none"), "--group"),
        (("--precision", 10), "give 0.1"),
        (("--precision", 0.1, "--time", "none"), "needs a spatial"),
        (("--add", 1), "without --gompertz yule-walker"),
        (("--x", "east"), "--crs"),
        (("--gompertz", "yule-walker", "--site", "none"), "--site and --time"),
        (("--mean", "Count", "--site", "Plot"), "cannot be used with means"),
        (("--covariate", "trap_nights"), "no single value"),
    ],
)
def test_bad_options(run, file, options, message):
    code, text = run("taylor", file, *options)
    assert code == 1 and message in text


def slope(frame, keys, value="Count"):
    groups = frame.groupby(keys)[value]
    return f"mean^{np.polyfit(np.log10(groups.mean()), np.log10(groups.var()), 1)[0]:.3f}"


@pytest.fixture
def unsaved(monkeypatch):
    """The figures that a command would write, as axes."""
    drawn = {}
    monkeypatch.setattr("geodelta.plot.style.save", lambda ax, path: drawn.update({path.stem: ax}))
    return drawn


def test_other_species_show_which_samples_were_zeros(run, samples, file):
    voles = samples.assign(Count=samples["Count"] // 8, species="vole").drop(columns="trap_nights")
    pd.concat([voles.query("Count > 0"), voles.assign(Count=2, species="shrew")]).to_csv(file, index=False)
    code, text = run("taylor", file, "--where", "species=vole", "--where", "Year>2002")
    assert code == 0 and slope(voles.query("Year > 2002"), "Year") in text and "Warning" not in text
    voles.query("Count > 0").to_csv(file, index=False)
    assert run("taylor", file)[1].splitlines()[-1].startswith("Warning: 'Count' has no zeros")
    assert slope(voles, "Year") in run("taylor", file, "--fill-zeros")[1]


@pytest.mark.parametrize(
    ("keep", "keys"),
    [
        (lambda f: f.pivot(index="Year", columns="Plot", values="Count").add_prefix("creek_"), "Plot"),
        (lambda f: f.pivot(index="Plot", columns="Year", values="Count"), "Year"),
        (lambda f: f.groupby("Plot")["Count"].value_counts().rename_axis(["field", "Count"]).rename("freq"), "Plot"),
        (lambda f: f.groupby("Plot")["Count"].agg(mean="mean", sd="std"), "Plot"),
        (lambda f: f.set_index(["Plot", "Year"])["Count"].rename_axis(["site", "time"]), "Year"),
    ],
)
def test_usual_layouts_need_no_flags(run, samples, file, keep, keys):
    keep(samples).to_csv(file)
    code, text = run("taylor", file)
    assert code == 0 and slope(samples, keys) in text and "Warning" not in text


def test_the_number_of_a_region_is_no_effort(run, samples, file):
    samples.drop(columns="trap_nights").assign(area=1 + samples["Plot"] // 4).to_csv(file, index=False)
    text = run("taylor", file)[1]
    assert slope(samples, "Year") in text and "Did not divide by 'area'" in text.splitlines()[-1]


def test_each_species_has_its_own_sample_sizes(run, file, tmp_path, unsaved):
    mean = np.geomspace(5, 80, 6)
    species = {f"species {index}": 0.1 * index for index in range(1, 10)}
    parts = [pd.DataFrame({"species": name, "mean": mean, "variance": a * mean**2}) for name, a in species.items()]
    pd.concat(parts).to_csv(file, index=False)
    assert run("taylor", file, "--by", "species", "--precision", 0.1, "--out", tmp_path / "out")[0] == 0
    needed = pd.read_csv(tmp_path / "out" / "samples_needed.csv")
    assert needed["needed"].to_numpy() == approx(100 * needed["species"].map(species))
    for figure in ("law", "samples_needed"):
        key = " ".join(text.get_text() for text in unsaved[figure].get_legend().get_texts())
        assert all(name in key for name in species)


def test_each_level_has_its_own_dynamics(run, samples, file, tmp_path, unsaved):
    few = samples.query("Plot < 5")
    both = pd.concat([few.assign(species="vole"), few.assign(species="shrew", Count=few["Count"].to_numpy()[::-1])])
    both.to_csv(file, index=False)
    options = ("--x", "east", "--y", "north", "--crs", "none")
    assert run("taylor", file, "--by", "species", *options, "--out", tmp_path / "out")[0] == 0
    pairs = pd.read_csv(tmp_path / "out" / "correlation.csv").query("site == 0 and other == 1")
    for name, rows in both.eval("density = Count / trap_nights").groupby("species"):
        expected = rows.pivot(index="Year", columns="Plot", values="density").corr().loc[0, 1]
        assert pairs.set_index("species")["correlation"][name] == approx(expected)
