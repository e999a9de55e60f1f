"""The demonstration's settings, and the past that its store begins with."""

import math
import time
from importlib.resources import files
from pathlib import Path
from typing import get_args

from sqlalchemy import Connection

from kawah.processing.errors import InputError
from kawah.processing.network import Network
from kawah.processing.simulation.scenario import Scenario
from kawah.service.alerts.settings import Kind
from kawah.service.config import Config
from kawah.service.config_file import load_config
from kawah.service.site import site_model, site_stations
from kawah.service.store.listing import time_span_s
from kawah.service.store.recording import import_events
from kawah.service.store.state import get_state, set_state
from kawah.service.store.stations import known_stations
from kawah.service.store.store import Store

_SUMMIT = {"latitude": -7.32, "longitude": 107.73, "elevation_m": 2_665.0}
_STATE_KEY = "demo"
_ALERTS_SHOWN = ("vp_vs_change", "job_failed")
"""The live events come far faster than those of the history, which would set off the others."""


def demo_config(data: Path, port: int | None, host: str | None) -> Config:
    """Papandayan's stations and model, marked as simulated. It names no server yet."""
    folder = Path(str(files("kawah.config"))) / "papandayan"
    flags = {
        "name": "Papandayan",
        "simulated": True,
        "time_zone": "Asia/Jakarta",
        "summit": _SUMMIT,
        "stations": folder / "stations.csv",
        "model": folder / "model.csv",
        "data": data,
        "web.port": port,
        "web.host": host,
        "alerts.disabled": [kind for kind in get_args(Kind) if kind not in _ALERTS_SHOWN],
    }
    return load_config(None, flags)


def open_scenario(config: Config, *, gas_pocket: bool) -> Scenario:
    """The scenario that the data folder has, or a new one, whose history is then stored."""
    network = Network(site_stations(config))
    summit = _SUMMIT["latitude"], _SUMMIT["longitude"], _SUMMIT["elevation_m"]
    with Store(config.data) as store, store.write() as connection:
        began_s = _beginning_s(connection, config.data, gas_pocket)
        now_s = began_s or math.floor(time.time())
        scenario = Scenario(network, site_model(config, network), summit, now_s, gas_pocket)
        if began_s is None:
            import_events(connection, scenario.history())
            set_state(connection, _STATE_KEY, {"began_s": now_s, "gas_pocket": gas_pocket})
    return scenario


def _beginning_s(connection: Connection, folder: Path, gas_pocket: bool) -> float | None:
    earlier = get_state(connection, _STATE_KEY)
    if earlier is None:
        if time_span_s(connection) or known_stations(connection):
            raise InputError("this folder has real data: give the demo a folder of its own", folder)
        return None
    if earlier["gas_pocket"] != gas_pocket:
        having = "with" if earlier["gas_pocket"] else "without"
        raise InputError(f"this folder has a demo {having} the gas pocket: give another", folder)
    return float(earlier["began_s"])
