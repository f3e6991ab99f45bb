"""Two text formats that ObsPy does not read: PEER's AT2, and the Japan Meteorological Agency's CSV."""

import re
from datetime import datetime, timedelta, timezone

import numpy as np

from lifelinemap.io.records.channel import EAST, NORTH, Channel, component_of, unit_of
from lifelinemap.messages import InputError

_JAPAN = timezone(timedelta(hours=9))
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"


def read_peer(name: str, text: str) -> list[Channel]:
    """Line 2 ends with station and direction, line 3 with the unit; line 4 gives the count and the time step."""
    lines = text.splitlines()
    sizes = re.findall(_NUMBER, lines[3])
    unit = unit_of(re.split(r"UNITS OF", lines[2].upper())[-1].split(".")[0].strip(" ,"))
    if len(sizes) < 2 or float(sizes[1]) <= 0 or unit is None:
        raise InputError("{file}: line 3 must give the unit, and line 4 NPTS and DT, as PEER writes them.", file=name)
    # Fortran lets a minus sign touch the number before it.
    rows = [re.sub(r"(?<=\d)-", " -", line).split() for line in lines[4:]]
    values = np.array([value for number, row in enumerate(rows, start=5) for value in _numbers(name, number, row)])
    if len(values) < float(sizes[0]):
        raise InputError(
            "{file} holds {found:,} of its {count:,.0f} samples. Fetch it again.",
            file=name,
            found=len(values),
            count=float(sizes[0]),
        )
    stem, title = name.rsplit(".", 1)[0], [part.strip() for part in lines[1].strip(" ,").split(",")]
    station, direction = title[-2:] if len(title) >= 4 else (stem, "")
    # Other azimuths count as "horizontal, unspecified", since PEER's stations are not oriented alike.
    by_azimuth = {0: NORTH, 90: EAST}.get(int(direction) % 360, "") if direction.isdecimal() else ""
    values = values[: int(float(sizes[0]))] * unit[0]
    component = component_of(direction) or by_azimuth
    return [
        Channel(station, direction, component, values, float(sizes[1]), 0.0, False, unit[1], name, aliases=(stem, name))
    ]


def read_jma(name: str, text: str) -> list[Channel]:
    """Six header lines, the components' names, then a row per sample. The position on line 1 is the epicentre's."""
    # A spreadsheet may have changed the separator, quoted the cells or padded the rows.
    numbered = [(number, re.sub(r"[;\t]", ",", line).rstrip(", ")) for number, line in enumerate(text.splitlines(), 1)]
    numbered = [(number, line) for number, line in numbered if line]
    lines = [line for _, line in numbered]
    header = {key.strip(' ."'): value.strip(' "') for key, _, value in (line.partition("=") for line in lines[:6])}
    try:
        site = header["SITE CODE"].split(",")[0].strip()
        lon, lat = float(header["LON"]), float(header["LAT"])
        step_s = 1 / float(header["SAMPLING RATE"].upper().removesuffix("HZ"))
        factor, unit = unit_of(header["UNIT"].split("(")[0])  # type: ignore[misc]
        start = datetime.strptime(header["INITIAL TIME"], "%Y %m %d %H %M %S").replace(tzinfo=_JAPAN).timestamp()
        codes = [code.strip(' "') for code in lines[6].split(",")]
    except (KeyError, ValueError, TypeError, IndexError, ZeroDivisionError):
        raise InputError(
            "{file}: the header must give SITE CODE, LAT., LON., SAMPLING RATE, UNIT and INITIAL TIME on lines 1 to 6.",
            file=name,
        ) from None
    columns = np.full((len(codes), len(lines) - 7), np.nan)
    for row, (number, line) in enumerate(numbered[7:]):
        cells = line.split(",")[: len(codes)]
        columns[: len(cells), row] = _numbers(name, number, cells)
    station = site[:3] if re.match(r"[0-9A-Za-z]{3}[^0-9A-Za-z]", site) else site
    aliases = (site, site[3:].strip(), name.rsplit(".", 1)[0])
    return [
        Channel(
            station,
            code,
            component_of(code),
            _centred(column) * factor,
            step_s,
            start,
            True,
            unit,
            name,
            lon,
            lat,
            aliases,
        )
        for code, column in zip(codes, columns, strict=True)
    ]


def _centred(values: np.ndarray) -> np.ndarray:
    return values - np.nanmean(values) if np.isfinite(values).any() else values


def _numbers(name: str, line: int, cells: list[str]) -> list[float]:
    try:
        return [float(cell.strip(' "') or "nan") for cell in cells]
    except ValueError:
        raise InputError(
            "{file}, line {line}: '{text}' is not a row of numbers. Correct it, or fetch the file again.",
            file=name,
            line=line,
            text=" ".join(cells)[:60],
        ) from None
