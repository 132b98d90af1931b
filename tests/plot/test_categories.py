import numpy as np
import pandas as pd
import pytest
from cases import doubted, fitted_ages
from matplotlib.figure import Figure

import geodelta as gd


def bubbles(table, **options):
    return gd.plot.composition(table, ax=Figure().subplots(), **options)


def test_bubbles_have_the_proportions_for_areas_and_cohorts_for_diagonals():
    table = fitted_ages().composition()
    ax = bubbles(table)
    seen = table[table["proportion"] > 0]
    (dots,) = ax.collections
    np.testing.assert_allclose(dots.get_offsets(), seen[["year", "category"]] - [0, 1])
    np.testing.assert_allclose(dots.get_sizes() / dots.get_sizes().max(), seen["proportion"] / seen["proportion"].max())
    born = [set(line.get_xdata() - (np.array(line.get_ydata()) + 1)) for line in ax.lines]
    assert born == [{year} for year in range(1996, 2003)]
    assert not bubbles(table, cohorts=False).lines


def test_a_table_from_a_file_keeps_its_order_and_shows_its_doubts():
    table = pd.DataFrame({"year": 2020, "category": ["10+", "2", "9"], "proportion": [0.5, 0.3, 0.2]})
    ax = bubbles(table.assign(flag=["ok", "doubtful", "ok"]))
    assert [label.get_text() for label in ax.get_yticklabels()] == ["2", "9", "10+"]
    assert ax.lines[-1].get_xydata().tolist() == [[2020, 0]]
    with pytest.raises(gd.InputError, match="one stratum"):
        bubbles(pd.concat([table, table]))


@doubted
def test_maps_and_series_name_each_category():
    fit = fitted_ages()
    density = fit.density(years=2003)
    axes = Figure().subplots(1, 4)
    gd.plot.category_map(density, land=False, ax=axes)
    assert [ax.get_title() for ax in axes] == ["age 1", "age 2", "age 3", "age 5 (doubtful)"]
    np.testing.assert_allclose(axes[3].images[0].get_array().compressed(), 1, rtol=1e-6)
    with pytest.raises(gd.InputError, match="one category's"):
        gd.plot.density_map(density, land=False)
    legend = gd.plot.biomass(fit.index(), ax=Figure().subplots()).get_legend()
    assert [text.get_text() for text in legend.get_texts()] == list("12345")
