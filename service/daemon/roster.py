"""Which of the listed stations the service reads."""

from collections.abc import Sequence

from kawah.processing.errors import InputError
from kawah.processing.network import Station
from kawah.service.config import Config


def stations_to_read(listed: Sequence[Station], config: Config) -> list[Station]:
    """Those that are not switched off, each once, at the last of its places."""
    switched_off = {name.upper() for name in config.live.switched_off}
    known = {name.upper() for station in listed for name in (station.name, station.code)}
    for setting, names in {
        "live.switched_off": config.live.switched_off,
        "alerts.rsam_veto_stations": config.alerts.rsam_veto_stations,
        "report.reference_station": [config.report.reference_station],
    }.items():
        if unknown := sorted({name.upper() for name in names if name} - known):
            raise InputError(f"setting {setting}: {', '.join(unknown)} is not a listed station")
    wanted = {
        station.name: station
        for station in sorted(listed, key=lambda station: station.end_s)
        if not switched_off & {station.name.upper(), station.code.upper()}
    }
    if not wanted:
        raise InputError("setting live.switched_off: every station is switched off")
    return list(wanted.values())
