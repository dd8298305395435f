"""What lies behind a model's conduction bias."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import pandas as pd

from imb_fluxes.analyses import options
from imb_fluxes.analyses.conduction import (
    bias_split,
    bins,
    categories,
    cause_pages,
    radiation,
    snow,
    storage,
    thin_ice,
)
from imb_fluxes.analyses.conduction.conductance import conductance_table, conductances
from imb_fluxes.analyses.conduction.distributions import Distributions
from imb_fluxes.analyses.conduction.given_distribution import GIVEN, read_distribution
from imb_fluxes.analyses.conduction.member import ConductionResults, reduce_conduction
from imb_fluxes.analyses.conduction.pages import ConductionPages
from imb_fluxes.analyses.conduction.pooling import pool
from imb_fluxes.analyses.conduction.response import response_table
from imb_fluxes.analyses.conduction.samples import CONDUCTION, buoy_samples
from imb_fluxes.analyses.conduction.snow_conductivity import conductivity_table
from imb_fluxes.analyses.samples import BUOYS
from imb_fluxes.analyses.study import Analysis, Study
from imb_fluxes.buoys.snow import SnowResults, load_snow
from imb_fluxes.fluxes import WINTER_MONTHS
from imb_fluxes.models.variables import FLUX_SOURCES
from imb_fluxes.physics.slab import SURFACE_FEEDBACK
from imb_fluxes.report.citations import BUOY_REFERENCES
from imb_fluxes.report.notes import season_name
from imb_fluxes.report.panels import dataset_styles

type Models = Mapping[str, ConductionResults]

_STATE = ("ice_fraction", "ice_thickness", "snow_depth")


def _monthly_shortwave(value: Any) -> tuple[float, ...]:
    options.require(isinstance(value, list | tuple) and len(value) == 12)
    return tuple(map(options.number(None, 0, 600).parse, value))


ANALYSIS = Analysis(
    title="Heat conduction against ice mass balance buoys",
    needs={f"{flux} by thickness": (*_STATE, flux) for flux in CONDUCTION},
    extras={
        "snow cover": ("snow_fraction",),
        "snow conductivity": (*_STATE, "top_conduction", "surface_temperature"),
        "interface temperature": ("interface_temperature",),
        "thickness categories": categories.QUANTITIES,
        "shortwave on ice": ("downward_shortwave",),
        "conduction against longwave": ("top_conduction", "downward_longwave"),
        "melt against shortwave": (
            *FLUX_SOURCES["top_melt"],
            *("downward_shortwave", "upward_shortwave"),
        ),
    },
    options=options.REGION_OPTIONS
    | options.REFERENCE_OPTIONS
    | options.MODEL_OPTIONS
    | options.CONDUCTIVITY_OPTIONS
    | {
        "months": options.months(WINTER_MONTHS),
        "weighting": options.choice("cell_area", "ice_area"),
        "surface_feedback": options.number(SURFACE_FEEDBACK, 1, 50, "W m-2 K-1"),
        "gamma_shape": options.number(3, 1, 100),
        "thin_ice_ocean_heat_factor": options.number(3, 1, 10),
        "shortwave": options.Option(
            None, "12 monthly means from January, each 0 to 600 W m-2", _monthly_shortwave
        ),
        "snow_file": options.text(None, "the path of a snow.nc made by 'imb-fluxes snow'"),
        "surface_fluxes": options.text(None, "the path of SHEBA's file, or a table of radiation"),
        "thickness_distribution": options.text(None, "the path of a table of ice thicknesses"),
    },
    references=("west20tc", "sledd24elementa", *BUOY_REFERENCES),
)


def observed_snow(study: Study) -> SnowResults:
    name = study.options["snow_file"]
    observed = load_snow(study.path(name) if name else None)
    study.report.synthetic |= bool(observed.winters.attrs.get("synthetic"))
    credits = [study.reference.attrs.get("credits"), observed.winters.attrs.get("credits")]
    study.report.credits = " Snow: ".join(dict.fromkeys(filter(None, credits)))
    return observed


def check_regions(study: Study, models: Models) -> None:
    for name, region in study.options["regions"].items():
        empty = [
            label
            for label, model in models.items()
            if model.distributions.mean_thickness
            and not any(case[0] == name for case in model.distributions.mean_thickness)
        ]
        empty += [BUOYS] if buoy_samples(study.reference, region).empty else []
        cropped = [
            label
            for label, model in models.items()
            if label not in empty and model.bins and not any(key[0] == name for key in model.bins)
        ]
        if empty + cropped:
            names = ", ".join(empty + cropped)
            study.warn(f"Region '{name}' holds no samples of {names}. {study.region_remedy}")


def add_winter(
    study: Study, pages: ConductionPages, models: Models, slabs: Mapping[str, bias_split.Slab]
) -> None:
    buoys = {
        name: buoy_samples(study.reference, region, study.options["months"])
        for name, region in study.options["regions"].items()
    }
    states = {label: model.states for label, model in models.items()}
    cause_pages.add_split(pages, bias_split.split_table(states, buoys, slabs))
    standard = bias_split.Slab.of(study.options)
    found = {BUOYS: pool(conductances(rows, name, standard) for name, rows in buoys.items())}
    found |= {label: model.conductances for label, model in models.items()}
    cause_pages.add_conductance(pages, conductance_table(found))
    cause_pages.add_response(
        pages,
        response_table({label: m.responses for label, m in models.items()}, buoys, standard),
        {label: model.interface_caveats for label, model in models.items()},
    )
    binned = {BUOYS: pool(bins.bin_conduction(rows, name) for name, rows in buoys.items())}
    paired = {BUOYS: pool(bins.correlate_conduction(rows, name) for name, rows in buoys.items())}
    pages.add_bins(
        bins.bins_table(binned | {label: model.bins for label, model in models.items()}),
        bins.correlation_table(paired | {label: m.correlations for label, m in models.items()}),
    )


def add_radiation(
    study: Study, pages: ConductionPages, models: Models, station: pd.DataFrame | None
) -> None:
    binned = {label: model.radiation_bins for label, model in models.items()}
    lines = {label: model.radiation_lines for label, model in models.items()}
    measured: dict[tuple[str, str], pd.DataFrame] = {}
    if station is not None:
        for name, box in study.options["regions"].items():
            for flux, relation in radiation.RELATIONS.items():
                rows = buoy_samples(station, box, relation.months_in(box, study.options["months"]))
                measured[flux, name] = rows.dropna(subset=[flux, relation.radiation])
        fits = (radiation.relate(rows, name, flux)[1] for (flux, name), rows in measured.items())
        lines = {BUOYS: pool(fits)} | lines
    departures = {label: model.radiation_departures for label, model in models.items()}
    tables = radiation.bins_table(binned), radiation.fits_table(lines, departures)
    cause_pages.add_radiation(pages, *tables, station, measured)


def add_year(
    study: Study, pages: ConductionPages, models: Models, given: tuple[Distributions, str] | None
) -> None:
    chosen = study.options
    buoys = {name: buoy_samples(study.reference, box) for name, box in chosen["regions"].items()}
    gains = {BUOYS: pool(storage.heat_storage(rows, name) for name, rows in buoys.items())}
    gains |= {label: model.storage for label, model in models.items()}
    pages.add_storage(storage.storage_table(gains))
    sources = {BUOYS: thin_ice.buoy_distributions(buoys)}
    sources |= {GIVEN: given[0]} if given else {}
    sources |= {label: model.distributions for label, model in models.items()}
    shape, factor = chosen["gamma_shape"], chosen["thin_ice_ocean_heat_factor"]
    assumed = thin_ice.Assumptions(bias_split.Slab.of(chosen), shape, factor, chosen["shortwave"])
    pages.add_thin_ice(
        *thin_ice.thin_ice_tables(sources, buoys, assumed), shape, given[1] if given else ""
    )


def evaluate(study: Study) -> None:
    regions, observed = study.options["regions"], observed_snow(study)
    station = given = None
    if name := study.options["surface_fluxes"]:
        station = radiation.beside_buoys(study.path(name), study.reference)
        study.report.synthetic |= "synthetic" in study.path(name).name.lower()
    if name := study.options["thickness_distribution"]:
        given = read_distribution(study.path(name), list(regions))
        study.report.synthetic |= "synthetic" in study.path(name).name.lower()
    slabs = {m.label: bias_split.Slab.of(study.options, m.facets) for m in study.members}
    span = observed.daily["effective_depth"].min(), observed.daily["effective_depth"].max()
    reducer = partial(reduce_conduction, options=study.options, columns=slabs, depth_span=span)
    members = study.reduce(reducer, list(regions.values()))
    models = {label: ConductionResults.merge(found) for label, found in members.items()}
    check_regions(study, models)
    pages = ConductionPages(
        study.report,
        study.region_labels,
        dataset_styles(BUOYS, study.labels),
        season_name(study.options["months"]),
        {label: model.caveats for label, model in models.items() if model.caveats},
    )
    add_winter(study, pages, models, slabs)
    add_radiation(study, pages, models, station)
    add_year(study, pages, models, given)
    snowpacks = {label: model.snow for label, model in models.items()}
    pages.add_snow(
        conductivity_table({label: s.conductivity for label, s in snowpacks.items()}, observed),
        *snow.depth_tables(snowpacks, observed),
        f"the buoys' {span[0]:.1f} to {span[1]:.1f} m",
    )
