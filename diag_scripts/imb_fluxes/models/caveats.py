"""Ways in which a usable field is not what its name says."""

from enum import StrEnum


class Caveat(StrEnum):
    """Each value is the note that goes with whatever rests on such a field."""

    MUSHY = (
        "basal conduction is that of mushy-layer ice, which freezes mostly above its base, so it "
        "is a fraction of what a buoy measures"
    )
    NET_OCEAN_FLUX = (
        "the ocean heat flux is the net exchange with the ocean, not the turbulent flux that a "
        "buoy measures"
    )
    WEIGHTED_TWICE = (
        "conduction is weighted by the concentration once too often, so it is too weak where the "
        "cover is open"
    )
    MAYBE_PER_CELL = "a flux may be per cell area, which would make it too weak in open cover"
    INTERPOLATED = (
        "the interface temperature is interpolated between layers, without regard to their "
        "conductivities, so it is not the one that the model's physics has"
    )
    SUSPECT = "a field is reported to be faulty, and is not corrected"
