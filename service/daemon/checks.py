"""Trying a site's settings, streams and outputs without starting the service."""

import asyncio
import tempfile
from collections.abc import AsyncIterator, Iterator, Sequence
from typing import Literal, NamedTuple

from kawah.processing.amplitudes.channels import is_vertical
from kawah.processing.detection.sensor import is_seismic
from kawah.processing.network import Network, Station
from kawah.processing.times import MINUTE_S
from kawah.service.alerts.watch import send_test_message
from kawah.service.config import Config
from kawah.service.daemon.pipelines import load_aids
from kawah.service.daemon.roster import stations_to_read
from kawah.service.export.influx import check_influxdb
from kawah.service.ingest.gate import channel_name
from kawah.service.ingest.retention import free_mb
from kawah.service.ingest.survey import Heard, survey
from kawah.service.site import site_stations, site_times
from kawah.service.store.store import STORE_FILE, Store

_COMPONENT_SETS: tuple[set[str], ...] = ({"N", "E"}, {"1", "2"}, set())
_EARLY_S = 2.0


class Finding(NamedTuple):
    """One line of the report."""

    verdict: Literal["ok", "warning", "failed"]
    subject: str
    detail: str


async def check_site(config: Config, listen_s: float, send: bool) -> AsyncIterator[Finding]:
    """Each finding as it is made. Bad settings or files raise InputError, as they do in `run`."""
    listed = site_stations(config)
    stations = stations_to_read(listed, config)
    network = Network(listed)
    yield Finding("ok", "stations", f"{len(stations)}, over {network.aperture_km:.1f} km")
    yield Finding("ok", "model", site_times(config, network).name)
    if load_aids(config).classifier:
        yield Finding("ok", "classifier", str(config.classification.classifier))
    yield _data_folder(config)
    for finding in await _streams(config, stations, listen_s):
        yield finding
    outcomes = await send_test_message(config) if send else {}
    for destination, error in outcomes.items():
        yield Finding("failed" if error else "ok", destination, error or "a test message was sent")
    if not config.alerts.notify and not config.alerts.webhooks:
        yield Finding("warning", "alerts", "they will be listed, but sent to nobody")
    if config.influxdb.url:
        error = await check_influxdb(config.influxdb)
        yield Finding("failed" if error else "ok", "InfluxDB", error or "it takes writes")


def _data_folder(config: Config) -> Finding:
    folder = config.data.absolute()
    existing = next(path for path in (folder, *folder.parents) if path.exists())
    try:
        tempfile.TemporaryFile(dir=existing).close()
    except OSError as error:
        return Finding("failed", "data folder", f"{existing} cannot be written: {error.strerror}")
    if (folder / STORE_FILE).exists():
        Store(folder, create=False).close()
    has_room = free_mb(existing) >= config.archive.min_free_mb
    detail = f"{folder}, with {free_mb(existing) / 1e3:.1f} GB free"
    return Finding("ok" if has_room else "failed", "data folder", detail)


async def _streams(config: Config, stations: Sequence[Station], listen_s: float) -> list[Finding]:
    settings = config.seedlink
    if not settings.servers:
        return [Finding("warning", "SeedLink", "no server is set, so no data will come")]
    surveys = await asyncio.gather(
        *(survey(address, stations, settings, listen_s) for address in settings.servers)
    )
    findings = []
    for address, found in zip(settings.servers, surveys, strict=True):
        problem = found.error or ("" if found.heard else f"no data came in {listen_s:g} s")
        verdict: Literal["ok", "failed"] = "failed" if problem else "ok"
        findings.append(Finding(verdict, f"SeedLink {address}", problem or found.software))
    if any(found.heard for found in surveys):
        for station in stations:
            heard = [
                each for found in surveys for each in found.heard.get(station.name, {}).values()
            ]
            findings.append(_station(station.name, heard, listen_s))
    return findings


def _station(name: str, heard: Sequence[Heard], listen_s: float) -> Finding:
    if not heard:
        return Finding("warning", name, f"no data came in {listen_s:g} s")
    channels = sorted(
        {f"{channel_name(each.segment.stream)} {each.segment.rate_hz:g} Hz" for each in heard}
    )
    latency_s = min(each.latency_s for each in heard)
    doubts = list(_doubts(heard, latency_s))
    detail = "; ".join([", ".join(channels), f"latency {latency_s:,.1f} s", *doubts])
    return Finding("warning" if doubts else "ok", name, detail)


def _doubts(heard: Sequence[Heard], latency_s: float) -> Iterator[str]:
    seismic = {each.segment.stream for each in heard if is_seismic(each.segment)}
    if not any(map(is_vertical, seismic)):
        yield "no vertical seismic channel"
    for sensor in sorted({stream.channel[:-1] for stream in seismic}):
        codes = {each.channel[-1:] for each in seismic if each.channel[:-1] == sensor}
        if "Z" in codes and codes - {"Z"} not in _COMPONENT_SETS:
            yield f"the horizontals of {sensor}Z are not a pair of N and E, or of 1 and 2"
    if latency_s < -_EARLY_S:
        yield "its clock is ahead of this computer's"
    elif latency_s > 2 * MINUTE_S:
        yield "its data is old"
