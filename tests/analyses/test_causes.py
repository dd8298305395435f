import pytest

from imb_fluxes.analyses.causes import likeliest
from imb_fluxes.stats.shapley import shares

PARTS = ["snow", "surface_temperature", "rest"]


@pytest.mark.parametrize(
    ("parts", "colder", "error", "cause"),
    [
        ((-8, -1, -1), 0, 1, "snow"),
        ((-14, 5, -1), 0, 1, "snow"),
        ((-1, -8, -1), 5, 1, "surface_temperature"),
        ((-5, -4, -1), 5, 1, ""),  # two of like size
        ((-8, -1, -1), 0, 5, ""),  # within its error
        ((-1, -8, -1), 1, 1, ""),  # the buoys' surface is not known so well
        ((float("nan"), float("nan"), float("nan")), 0, 1, ""),
    ],
)
def test_a_cause_must_stand_out(parts, colder, error, cause):
    row = dict(zip(PARTS, parts, strict=True)) | {f"{name}_error": error for name in PARTS}
    assert likeliest(row | {"bias": -10}, PARTS, -colder) == cause


def test_shares_are_those_of_the_glove_game():
    """One right glove and two left ones: a pair is worth 1."""
    found = shares(lambda held: int("right" in held and len(held) > 1), ["left", "other", "right"])
    assert found == pytest.approx({"left": 1 / 6, "other": 1 / 6, "right": 2 / 3})
