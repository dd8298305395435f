import numpy as np
import pytest
import xarray as xr
from scipy import stats

import imb_fluxes
from imb_fluxes.errors import InputError

PERIODS = [[1980, 1999], [2000, 2019]]
NOISE = np.random.default_rng(0).normal(0, 1.5, (40, 12))


def model(years=40):
    """Its Januaries conduct 6 W m-2 more from 2000."""
    flux = NOISE - 20
    flux[20:, 0] -= 6
    time = xr.date_range("1980-01-01", periods=480, freq="MS")
    axes = {"time": time, "lat": np.arange(72.0, 90, 4), "lon": np.arange(0.0, 360, 60)}
    field = flux.reshape(-1, 1, 1) + np.zeros((5, 6))
    fields = {"siflcondtop": (field, "W m-2"), "siconc": (0 * field + 100, "%")}
    run = xr.Dataset({n: (list(axes), v, {"units": u}) for n, (v, u) in fields.items()}, axes)
    return [run.isel(time=slice(12 * years))]


@pytest.fixture(scope="module")
def result():
    models = {"whole": model(), "short": model(15)}
    return imb_fluxes.evaluate(models, regions=["arctic"], periods=PERIODS)


def test_a_planted_change_is_found_and_marked_alone(result):
    table = result.tables["period_change"].query("dataset == 'whole'").set_index("month")
    expected = NOISE[20:].mean(axis=0) - NOISE[:20].mean(axis=0) - 6 * (np.arange(12) == 0)
    np.testing.assert_allclose(table["change"], expected, atol=1e-4)
    assert list(table.index[table["significant"]]) == [1]
    # Years that do not persist give about Welch's error.
    welch = np.hypot(stats.sem(NOISE[20:]), stats.sem(NOISE[:20]))
    np.testing.assert_allclose(table["error"], welch, rtol=0.15)
    assert len(result.figures["period_change"].axes) == 1


def test_a_model_without_one_period_has_no_change_and_a_warning(result):
    table = result.tables["period_change"].query("dataset == 'short'")
    assert table["change"].isna().all() and set(table["first_years"]) == {15}
    assert any("short has no flux in one of the 'periods'" in text for text in result.warnings)


@pytest.mark.parametrize(
    "periods", [[1980, 1999], [[1980, 1999]], [[1999, 1980], [2000, 2010]], "x"]
)
def test_bad_periods_get_a_message(periods):
    with pytest.raises(InputError, match="two different periods"):
        imb_fluxes.evaluate({"whole": model()}, periods=periods)
