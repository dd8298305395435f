"""Pooling, bins, and the split of a bias whose cause is planted."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from imb_fluxes.analyses.conduction.bias_split import Slab, month_states, split_bias
from imb_fluxes.analyses.conduction.bins import bin_conduction, bins_table
from imb_fluxes.analyses.conduction.pooling import PairSums

SLAB = Slab(2.0, 0.3, 5.0)
TOP = "top_conduction"


def world(count, seed=0, thickness=1.0, snow=1.0, forcing=1.0):
    """Slabs under a forcing that differs between two months; the arguments are factors."""
    random = np.random.default_rng(seed)
    month = np.resize([1, 2], count)
    ice, depth = thickness * random.uniform(1, 3, count), snow * random.uniform(0.1, 0.4, count)
    flux = -forcing * 80 * month / (1 + 5 * (ice / 2 + depth / 0.3))
    columns = {TOP: flux, "basal_conduction": flux, "ice_thickness": ice, "snow_depth": depth}
    return pd.DataFrame(columns).assign(month=month, weight=1.0, winter=np.arange(count) // 2 % 10)


def split(model, buoys):
    states = {key[2]: state for key, state in month_states(model, "", SLAB).items() if TOP in key}
    return split_bias(states, buoys, TOP, SLAB)


@pytest.mark.parametrize(
    ("change", "part"),
    [({"thickness": 0.5}, "thickness"), ({"snow": 0.4}, "snow"), ({"forcing": 1.3}, "rest")],
)
def test_a_bias_with_one_cause_goes_to_that_cause(change, part):
    model, buoys = world(2000, **change), world(2000)
    found = split(model, buoys)
    bias = model[TOP].mean() - buoys[TOP].mean()
    assert bias < -3
    for name in ("thickness", "snow", "rest"):
        assert found[name] == pytest.approx(bias if name == part else 0, abs=0.05)


def test_two_causes_share_their_interaction_equally():
    def uniform(thickness, snow):
        flux = -100 / (1 + 5 * (thickness / 2 + snow / 0.3))
        rows = world(20).assign(ice_thickness=thickness, snow_depth=snow)
        return rows.assign(top_conduction=flux), flux

    (model, own), (buoys, seen) = uniform(1, 0.15), uniform(2, 0.3)
    thicker, deeper = uniform(2, 0.15)[1], uniform(1, 0.3)[1]
    found = split(model, buoys)
    assert found["thickness"] == pytest.approx((own - thicker + deeper - seen) / 2, abs=1e-3)
    assert found["snow"] == pytest.approx((own - deeper + thicker - seen) / 2, abs=1e-3)


def test_more_buoys_in_one_month_are_no_bias():
    model = world(2000)
    buoys = pd.concat([model[model["month"] == 1], model[model["month"] == 2].iloc[:300]])
    assert abs(model[TOP].mean() - buoys[TOP].mean()) > 2
    assert split(model, buoys)["bias"] == pytest.approx(0, abs=0.2)


def test_the_error_is_that_of_a_mean_over_winters_and_needs_three():
    model, buoys = world(200), world(60, seed=1)
    expected = stats.sem(buoys.groupby("winter")[TOP].mean())
    assert split(model, buoys)["bias_error"] == pytest.approx(expected)
    assert np.isnan(split(model, buoys[buoys["winter"] < 2])["bias_error"])
    assert split(model, buoys.assign(month=3)) is None


def test_merged_sums_give_scipys_line_and_none_for_a_constant():
    x, y = world(100)[["ice_thickness", TOP]].to_numpy().T
    parts = [PairSums.of(x[:30], y[:30], 2.0), PairSums.of([*x[30:], np.nan], [*y[30:], 0], 2.0)]
    fit = stats.linregress(x, y)
    expected = {"n": 100, "slope": fit.slope, "intercept": fit.intercept, "r": fit.rvalue}
    assert PairSums.merge(parts).line() == pytest.approx(expected)
    assert np.isnan(PairSums.of(np.full(100, 0.7), y, 1.0).line()["slope"])


def test_a_bin_holds_its_lower_edge_and_thick_ice_is_counted():
    samples = world(4).assign(ice_thickness=np.float32([1.4, 1.59, 4.0, 7.0]))
    table = bins_table({"model": bin_conduction(samples, "")})
    table = table[(table["flux"] == TOP) & (table["against"] == "ice_thickness")]
    np.testing.assert_allclose(table[["low", "high", "n"]], [[1.4, 1.6, 2], [4, np.nan, 2]])


def fourier_world(count, thickness=1.0, snow=1.0, colder=0.0, conductivity=1.0):
    rows = world(count, thickness=thickness, snow=snow)
    surface = np.random.default_rng(5).uniform(-30, -15, count) - colder
    flux = conductivity * (surface + 1.8) / (rows["ice_thickness"] / 2 + rows["snow_depth"] / 0.3)
    return rows.assign(surface_temperature=surface, top_conduction=flux)


@pytest.mark.parametrize(
    ("change", "part"),
    [
        *(({"thickness": 0.5}, "thickness"), ({"snow": 0.4}, "snow")),
        *(({"colder": 6}, "surface_temperature"), ({"conductivity": 1.3}, "rest")),
    ],
)
def test_with_both_surface_temperatures_weather_is_told_from_physics(change, part):
    found = split(fourier_world(2000, **change), fourier_world(2000))
    assert found["bias"] < -3
    for name in ("thickness", "snow", "surface_temperature", "rest"):
        assert found[name] == pytest.approx(found["bias"] if name == part else 0, abs=0.1)


def test_a_surface_near_melting_is_given_no_part():
    warm = fourier_world(200).assign(surface_temperature=-2.0)
    assert np.isnan(split(warm, fourier_world(200))["surface_temperature"])
