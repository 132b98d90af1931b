"""Folders are laid out by name, as release 0.1.0 wrote them."""

from geodelta.cli._folder import set_aside

TABLES = """index assessment design_index index_by_stratum index_covariance parameters range_edges cross_validation
    knot_sensitivity truth"""
PICTURES = """index index_by_stratum effective_area area_against_biomass density change centre core_areas encounter
    uncertainty residual_quantiles calibration residuals_by_year residuals_by_fitted anisotropy residual_map mesh"""
OTHERS = "fit.zip mesh.geojson report.html density.gpkg density.parquet density.tif density.nc core_areas.gpkg"
RESULTS = [f"{name}.csv" for name in TABLES.split()] + [f"figures/{name}.png" for name in PICTURES.split()]
RESULTS += OTHERS.split()
UNFINISHED = ["report.html", "mesh.geojson", "figures/mesh.png"]


def write(folder, names, text):
    for name in names:
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)


def held(folder):
    return {path.relative_to(folder).as_posix(): path.read_text() for path in folder.rglob("*") if path.is_file()}


def under(folder, names, text):
    return {f"{folder}/{name}": text for name in names}


def test_every_result_moves_and_replaces_the_run_before(tmp_path):
    mine = dict.fromkeys(["notes.csv", "figures/mine.png"], "mine")
    write(tmp_path, mine, "mine")
    write(tmp_path, RESULTS, "first")
    set_aside(tmp_path)
    assert held(tmp_path) == mine | under("previous", RESULTS, "first")
    write(tmp_path, ["index.csv"], "second")
    set_aside(tmp_path)
    assert held(tmp_path) == mine | {"previous/index.csv": "second"}


def test_runs_that_did_not_converge_displace_nothing_whatever_their_report_says(tmp_path):
    write(tmp_path, RESULTS, "good")
    set_aside(tmp_path)
    for text in ("failed", "a user's own"):
        write(tmp_path, UNFINISHED, text)
        set_aside(tmp_path)
    unfinished = under("unfinished/1", UNFINISHED, "failed") | under("unfinished/2", UNFINISHED, "a user's own")
    assert held(tmp_path) == under("previous", RESULTS, "good") | unfinished


def test_a_users_files_stay_where_no_run_has_been(tmp_path):
    mine = dict.fromkeys(["report.html", "truth.csv"], '<div class="verdict failed">')
    write(tmp_path, mine, mine["report.html"])
    set_aside(tmp_path)
    assert held(tmp_path) == mine
