"""Each model's significant scores with their causes, and what is not scored, in words."""

from collections.abc import Iterator, Mapping

import pandas as pd

from imb_fluxes.analyses.fluxes.scores.causes import cause_in_words
from imb_fluxes.fluxes import SCORED, SEASONS


def verdict(rows: pd.DataFrame, region_labels: Mapping[str, str]) -> list[str]:
    """Sentences on one dataset's rows of the table of scores."""
    scored, tested = rows[rows["bias"].notna()], rows[rows["significant"].notna()]
    significant = tested[tested["significant"].astype(bool)]
    if scored.empty:
        sentences = ["Nothing could be compared with the buoys."]
    elif tested.empty:
        sentences = [f"There are too few years to test any of its {len(scored)} scores."]
    else:
        untested = len(scored) - len(tested)
        others = f"; {untested} more have too few years for a test" if untested else ""
        sentences = [f"{len(significant)} of {len(tested)} scores are significant{others}."]
    # The regions overlap, so those with one cause share the sentence of the worst.
    largest = significant.sort_values("bias", key=abs, ascending=False)
    largest = largest.assign(region=largest["region"].map(region_labels), up=largest["bias"] > 0)
    for _, alike in largest.groupby(["quantity", "season", "cause", "up"], sort=False):
        sentences.append(_sentence(alike))
    if unmatched := (~scored["same_years"]).sum():
        sentences.append(
            f"For {unmatched} of its {len(scored)} scores too few of the model's years have buoys, "
            "so all years are used, and a change of climate between them counts as bias."
        )
    return sentences + list(_gaps(rows))


def _sentence(alike: pd.DataFrame) -> str:
    row = alike.iloc[0]
    ice, region = row["ice_cm_per_year"], row["region"]
    sentence = (
        f"{SCORED[row['quantity']].label}, {region}, {row['season']}: {row['bias']:+.1f} W m-2 "
        f"({row['bias_low']:+.1f} to {row['bias_high']:+.1f}), "
        f"worth {abs(ice):.0f} cm {'more' if ice > 0 else 'less'} ice a year"
    )
    if pd.notna(row["equal_ice_low"]):
        sentence += (
            f"; at equal ice thickness and snow depth {row['bias_at_equal_ice']:+.1f} "
            f"({row['equal_ice_low']:+.1f} to {row['equal_ice_high']:+.1f})"
        )
    if others := [f"{other.region} {other.bias:+.1f}" for other in alike[1:].itertuples()]:
        sentence += f"; likewise {' and '.join(others)}"
    note = f" Note: {row['note']}." if row["note"] else ""
    return f"{sentence}.{note} {cause_in_words(row)}"


def _gaps(rows: pd.DataFrame) -> Iterator[str]:
    """What is scored in no region, under the reason that holds where there are most buoys."""
    anywhere = rows.groupby(["quantity", "season"])["bias"].transform("count") > 0
    gaps = rows[~anywhere].sort_values("off_pack", ascending=False, kind="stable")
    gaps = gaps.drop_duplicates(["quantity", "season"]).sort_index()
    for note, alike in gaps.groupby("note", sort=False):
        names = [
            SCORED[str(quantity)].label.lower()
            + (f" in {' and '.join(seasons)}" if len(seasons) < len(SEASONS) else "")
            for quantity, seasons in alike.groupby("quantity", sort=False)["season"]
        ]
        yield f"Not scored: {', '.join(names)} ({note})."
