"""The operations of a signals task, a row at a time, from their definitions alone. A row is a dict of texts."""

import math
from collections import Counter, defaultdict
from datetime import datetime
from decimal import Decimal
from itertools import groupby
from pathlib import Path
from statistics import median, median_low
from zoneinfo import ZoneInfo

import h3

BANDS = [("stop", 0.05), ("pedestrian", 2), ("bike", 7), ("car", 14), ("non_residential", 100)]


def number(text):
    try:
        return float(text)
    except ValueError:
        return math.nan


def millis(row):
    value = number(row["time"])
    if math.isnan(value):
        return round(datetime.fromisoformat(row["time"].replace("Z", "+00:00")).timestamp() * 1000)
    return int(value) * (1000 if value < 1e11 else 1)


def place(row):
    return number(row["lat"]), number(row["lon"])


def metres(a, b):
    (lat1, lon1), (lat2, lon2) = (map(math.radians, point) for point in (a, b))
    share = math.sin((lat2 - lat1) / 2) ** 2 + math.cos(lat1) * math.cos(lat2) * math.sin((lon2 - lon1) / 2) ** 2
    return 2 * 6_371_008.8 * math.asin(math.sqrt(share))


def hop(a, b):
    return metres(place(a), place(b)), (millis(b) - millis(a)) / 1000


def per_user(work):
    def apply(rows, *args, **named):
        tracks = defaultdict(list)
        for row in rows:
            tracks[row["user"]].append(row)
        order = lambda row: (millis(row), *place(row), [str(v) for k, v in row.items() if k not in ("lat", "lon", "time")])
        return [row for track in tracks.values() for row in work(sorted(track, key=order), *args, **named)]

    return apply


def in_range(rows, name, holds):
    return [row for row in rows if math.isnan(number(row[name])) or holds(number(row[name]))]


def accurate(rows, decimals=2):
    def usable(lat, lon):
        coarse = round(lat, decimals) == lat and round(lon, decimals) == lon
        return abs(lat) <= 90 and abs(lon) <= 180 and not coarse

    return [row for row in rows if usable(*place(row))]


def cell(row, level):
    return h3.latlng_to_cell(*place(row), level)


def local(row, zone):
    seconds, rest = divmod(millis(row), 1000)
    time = datetime.fromtimestamp(seconds, ZoneInfo(zone))
    clock = f"{time:%H:%M:%S}.{rest:03}" if rest else f"{time:%H:%M:%S}" if time.second else f"{time:%H:%M}"
    offset = time.isoformat()[-6:].replace("+00:00", "Z")
    parts = dict(year=time.year, month=time.month, dow=time.isoweekday(), day=time.day, hour=time.hour, minute=time.minute)
    return {"date": f"{time:%Y-%m-%d}T{clock}{offset}[{zone}]", **{name: str(part) for name, part in parts.items()}}


@per_user
def centred(track, window=300, radius=200, factor=5):
    single = []
    for _, rows in groupby(track, millis):
        rows = list(rows)
        mean = [sum(axis) / len(rows) for axis in zip(*map(place, rows))]
        single.append(min(rows, key=lambda row: round(metres(place(row), mean), 3)))
    for index, row in enumerate(single):
        five = single[max(index - 2, 0) : index + 3]
        if len(five) == 5 and all(abs(hop(row, other)[1]) <= window for other in five):
            centre = [median(axis) for axis in zip(*map(place, five))]
            spread = median(metres(place(other), centre) for other in five)
            if metres(place(row), centre) > max(radius, factor * spread):
                continue
        yield row


def band(speed):
    return next((name for name, top in BANDS if speed <= top), "extremely_large")


@per_user
def typed(track, stop_time=900):
    hops = [hop(a, b) for a, b in zip(track, track[1:])]
    speeds = [length / seconds if seconds else 0.0 for length, seconds in hops]
    speeds, gaps = (speeds[:1] or [0.0]) + speeds, [0] + [seconds for _, seconds in hops]
    stays = []
    for stopped, run in groupby(range(len(track)), lambda index: band(speeds[index]) == "stop"):
        run = list(run)
        stays += [stopped and sum(gaps[index] for index in run) >= stop_time] * len(run)
    pieces = []
    for index, stay in enumerate(stays):
        if index == 0 or stay != stays[index - 1] or (not stay and gaps[index] > stop_time):
            pieces.append([])
        pieces[-1].append(index)
    for count, piece in enumerate(pieces, 1):
        moving = [speeds[index] for index in piece if band(speeds[index]) != "stop"]
        kind = band(median_low(moving)) if moving else "stop"
        for index in piece:
            labels = dict(velocity=speeds[index], point_type=band(speeds[index]), track_type=kind, track_id=str(count))
            yield {**track[index], **labels}


@per_user
def without_glitches(track, distance=100, speed=360):
    hops = [hop(a, b) for a, b in zip(track, track[1:])]
    wild = [length > distance and (seconds == 0 or length / seconds * 3.6 > speed) for length, seconds in hops]
    if len(track) < 3:
        return track
    gone = [wild[0] and not wild[1], *(a and b for a, b in zip(wild, wild[1:])), wild[-1] and not wild[-2]]
    return [row for row, dropped in zip(track, gone) if not dropped]


@per_user
def without_dwells(track, distance=50, time=900):
    groups = []
    for row in track:
        if groups and hop(groups[-1][0], row)[0] <= distance:
            groups[-1].append(row)
        else:
            groups.append([row])
    return [row for group in groups for row in (group[:1] if hop(group[0], group[-1])[1] >= time else group)]


@per_user
def without_repeats(track, precision=4):
    snapped = lambda row: [math.floor(axis * 10**precision + 0.5) for axis in place(row)]
    return [next(rows) for _, rows in groupby(track, snapped)]


def fields(rows, names):
    return [[row[name] for name in names.split()] for row in rows]


def counted(rows, names):
    return [[*key, str(count)] for key, count in Counter(map(tuple, fields(rows, names))).items()]


def java_text(value):
    if value == 0 or 1e-3 <= value < 1e7:
        return repr(value)
    _, digits, exponent = Decimal(repr(value)).normalize().as_tuple()
    return f"{digits[0]}.{''.join(map(str, digits[1:])) or 0}E{exponent + len(digits) - 1}"


def same(wanted, found):
    """A real may differ in its last digits, as sines do between libraries, but must be printed as Java would."""
    if isinstance(wanted, float):
        return math.isclose(wanted, number(found), rel_tol=1e-7) and java_text(number(found)) == found
    return wanted == found


def differences(expected, folder, read_line):
    """The records of a saved stream that are missing from it, and those that should not be there."""
    parts = sorted(Path(folder).glob("part-*"))
    reals = [isinstance(value, float) for value in expected[0]]
    exact = lambda record: (len(record), *(value for value, real in zip(record, reals) if not real))
    saved = defaultdict(list)
    for part in parts:
        for record in map(read_line, part.read_text().splitlines()):
            saved[exact(record)].append(record)
    missing = []
    for record in expected:
        match = next((other for other in saved[exact(record)] if all(map(same, record, other))), None)
        if match is None:
            missing.append(record)
        else:
            saved[exact(record)].remove(match)
    surplus = [record for records in saved.values() for record in records]
    return {"records": len(expected), "parts": len(parts), "missing": missing[:3], "surplus": surplus[:3]}
