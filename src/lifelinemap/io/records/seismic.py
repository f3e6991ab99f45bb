"""K-NET, KiK-net, miniSEED, SAC and StationXML, through ObsPy.

ObsPy always gets bytes and a named format. Left to itself it would expand patterns, fetch addresses and unpickle.
"""

import io
import warnings
from collections import defaultdict
from typing import Any

import numpy as np

from lifelinemap.io.records.channel import COUNTS, MOST_SAMPLES, Channel, component_of, unit_of
from lifelinemap.messages import InputError, Message
from lifelinemap.motion.records import ACCELERATION, DISPLACEMENT, VELOCITY

_SAC_QUANTITIES = {6: DISPLACEMENT, 7: VELOCITY, 8: ACCELERATION}
_NANOMETRES_PER_CM = 1e7


def read_traces(name: str, content: bytes, kind: str) -> tuple[list[Any], list[Message]]:
    """The ObsPy traces in a file of this kind: KNET, MSEED or SAC."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import obspy

        try:
            traces = list(obspy.read(io.BytesIO(content), format=kind, check_compression=False))
        except Exception as error:  # each of ObsPy's readers fails in its own way
            raise InputError(
                "{file} begins like a {kind} record but cannot be read ({reason}). Fetch it again.",
                file=name,
                kind=kind,
                reason=" ".join(str(error).split())[:120],
            ) from error
    traces = [trace for trace in traces if trace.data.dtype.kind in "if" and trace.stats.sampling_rate > 0]
    if not traces or (kind == "KNET" and "knet" not in traces[0].stats):
        raise InputError("{file} holds no samples. Fetch it again.", file=name)
    for trace in traces:
        trace.stats.file = name
    is_cut = kind == "KNET" and traces[0].stats.npts * traces[0].stats.delta < traces[0].stats.knet.duration - 1
    is_cut |= kind == "MSEED" and len(content) % 128 != 0
    return traces, [Message("{file} is cut short. What it holds was read.", file=name)] if is_cut else []


def read_inventory(name: str, content: bytes) -> Any:
    """The stations and instruments in a StationXML file."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import obspy
        from defusedxml import ElementTree

        try:
            ElementTree.fromstring(content, forbid_dtd=True)  # so that no entity reaches ObsPy's parser
            return obspy.read_inventory(io.BytesIO(content), format="STATIONXML")
        except Exception as error:
            raise InputError(
                "{file} is not readable StationXML ({reason}).", file=name, reason=str(error)[:120]
            ) from error


def channels_of(
    traces: list[Any], inventories: list[Any], stated: tuple[float, str]
) -> tuple[list[Channel], list[Message]]:
    """One channel per trace id, its pieces joined, in physical units where anything says what they are."""
    pieces = defaultdict(list)
    for trace in traces:
        pieces[trace.id if trace.stats.station else trace.stats.file, round(trace.stats.sampling_rate, 3)].append(trace)
    notes: list[Message] = []
    channels = [_channel(group, inventories, stated, notes) for group in pieces.values()]
    return channels, list(dict.fromkeys(notes))


def _channel(pieces: list[Any], inventories: list[Any], stated: tuple[float, str], notes: list[Message]) -> Channel:
    pieces = sorted(pieces, key=lambda piece: piece.stats.starttime)
    stats = pieces[0].stats
    factor, unit = stated if stated[1] else (1.0, COUNTS)
    lon = lat = None
    component, is_buried = component_of(stats.channel[-1:]) or stats.channel[-1:], False
    if "knet" in stats:
        factor, unit, lon, lat = 100 * stats.calib, ACCELERATION, stats.knet.stlo, stats.knet.stla
        component, is_buried = component_of(stats.channel[:2]), stats.channel.endswith("1")
    elif instrument := _instrument(stats, inventories):
        lon, lat, is_buried = instrument.longitude, instrument.latitude, (getattr(instrument, "depth", 0) or 0) > 10
        if calibration := _calibration(instrument):
            factor, unit = calibration
            notes.append(Message("Counts were divided by the instrument's overall sensitivity in the StationXML."))
    if "sac" in stats:
        lon, lat = stats.sac.get("stlo", lon), stats.sac.get("stla", lat)
        if unit == COUNTS and stats.sac.get("idep") in _SAC_QUANTITIES:
            factor, unit = _sac_unit(pieces[0], notes)
    values = _joined(pieces)
    if np.isfinite(values).any():
        values -= np.nanmean(values)  # a recorder's zero is arbitrary
    stem = stats.file.rsplit(".", 1)[0]
    return Channel(
        stats.station or stem,
        stats.channel,
        component,
        values * factor,
        float(stats.delta),
        float(stats.starttime.timestamp),
        True,
        unit,
        stats.file,
        None if lon is None else float(lon),
        None if lat is None else float(lat),
        (f"{stats.network}.{stats.station}", stem),
        bool(is_buried),
    )


def _joined(pieces: list[Any]) -> np.ndarray:
    first = pieces[0].stats
    starts = [round((piece.stats.starttime - first.starttime) / first.delta) for piece in pieces]
    length = max(start + len(piece.data) for start, piece in zip(starts, pieces, strict=True))
    if length > MOST_SAMPLES:
        raise InputError(
            "The records of {station} span {count:,} samples; the limit is {limit:,}. Give those of one event only.",
            station=first.station,
            count=length,
            limit=MOST_SAMPLES,
        )
    values = np.full(length, np.nan)
    for start, piece in zip(starts, pieces, strict=True):
        values[start : start + len(piece.data)] = piece.data
    values[np.isinf(values)] = np.nan
    return values


def _instrument(stats: Any, inventories: list[Any]) -> Any:
    """The matching channel, or failing that the station, which at least has a position."""
    stations = [
        station
        for inventory in inventories
        for network in inventory
        for station in network
        if station.code == stats.station and stats.network in ("", network.code) and station.is_active(stats.starttime)
    ]
    channels = [
        channel
        for station in stations
        for channel in station.channels
        if (channel.code, channel.location_code) == (stats.channel, stats.location)
        and channel.is_active(stats.starttime)
    ]
    return next(iter(channels + stations), None)


def _calibration(instrument: Any) -> tuple[float, str] | None:
    sensitivity = getattr(getattr(instrument, "response", None), "instrument_sensitivity", None)
    if sensitivity is None or not sensitivity.value:
        return None
    unit = unit_of(sensitivity.input_units or "")
    return unit and (unit[0] / sensitivity.value, unit[1])


def _sac_unit(trace: Any, notes: list[Message]) -> tuple[float, str]:
    """SAC defines these in nanometres, but many writers ignore that. Values too small to be so stay unknown."""
    if np.nanmax(np.abs(trace.data)) > 5000:
        notes.append(Message("SAC values were read in nanometres, as that format defines them."))
        return 1 / _NANOMETRES_PER_CM, _SAC_QUANTITIES[trace.stats.sac.idep]
    notes.append(Message("The SAC values are too small to be in nanometres, so their unit is unknown."))
    return 1.0, ""
