"""The ways in which heat reaches the ice and the mixed layer (Tsamados et al., 2015, figure 2)."""

from typing import NamedTuple

ICE, OCEAN, OUTSIDE = "ice", "mixed_layer", "outside"


class HeatTerm(NamedTuple):
    label: str
    source: str
    sink: str


#: The ice includes its snow. Melting is a gain of heat, and so is a loss of ice by drift.
HEAT_TERMS = {
    "ice_surface": HeatTerm("Atmosphere, on the ice", OUTSIDE, ICE),
    "ice_base": HeatTerm("Exchange at the base", OCEAN, ICE),
    "floe_edges": HeatTerm("Lateral melt, and snow that falls in", OCEAN, ICE),
    "new_ice": HeatTerm("Frazil", OCEAN, ICE),
    "ice_export": HeatTerm("Export of ice", OUTSIDE, ICE),
    "open_water": HeatTerm("Atmosphere, on the leads", OUTSIDE, OCEAN),
    "light_through_ice": HeatTerm("Sunlight through the ice", OUTSIDE, OCEAN),
    "advection": HeatTerm("Currents and restoring", OUTSIDE, OCEAN),
    "entrainment": HeatTerm("Water from below", OUTSIDE, OCEAN),
}
