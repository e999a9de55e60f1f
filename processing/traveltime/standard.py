"""Velocity models for those who have none of their own."""

from kawah.processing.network import Network
from kawah.processing.traveltime.model import Model1D

_VOLCANO_VP_VS = 1.75
_VOLCANO_VP_KM_S = {0.0: 3.0, 1.0: 3.9, 3.0: 5.0, 6.0: 5.7, 12.0: 6.2, 28.0: 6.8, 36.0: 7.9}
"""By km under the stations: loose deposits, lavas, basement, lower crust and mantle."""

_IASP91 = (  # Kennett and Engdahl (1991): depth, Vp and Vs. Each interface is 10 m thick here.
    (0.0, 5.8, 3.36),
    (19.99, 5.8, 3.36),
    (20.0, 6.5, 3.75),
    (34.99, 6.5, 3.75),
    (35.0, 8.04, 4.47),
    (120.0, 8.05, 4.5),
    (210.0, 8.3, 4.52),
    (409.99, 9.03, 4.87),
    (410.0, 9.36, 5.07),
    (659.99, 10.2, 5.6),
    (660.0, 10.79, 5.95),
    (760.0, 11.056, 6.21),
)


def generic_volcano(network: Network) -> Model1D:
    """A typical arc volcano, hung from the mean height of the stations."""
    surface_km = round(float(network.positions_km[:, 2].mean()), 1)
    return Model1D(
        depths_km=tuple(round(surface_km + below_km, 1) for below_km in _VOLCANO_VP_KM_S),
        vp_km_s=tuple(_VOLCANO_VP_KM_S.values()),
        vs_km_s=tuple(round(vp / _VOLCANO_VP_VS, 3) for vp in _VOLCANO_VP_KM_S.values()),
        layered=False,
        name="generic-volcano",
    )


def iasp91() -> Model1D:
    """The standard Earth, down to below the deepest earthquakes."""
    depths_km, vp_km_s, vs_km_s = zip(*_IASP91, strict=True)
    return Model1D(depths_km, vp_km_s, vs_km_s, layered=False, name="iasp91")
