"""Answers each line `{"name", "rows"}` with what the function of that name gives for each row."""

import json
import math
import sys
from datetime import datetime, timezone
from fractions import Fraction
from zoneinfo import ZoneInfo

import h3
import shapely
from geographiclib.geodesic import Geodesic

SPHERE = Geodesic(6371008.8, 0)


def geohash(lat, lon):
    ranges, bits = [[-180.0, 180.0], [-90.0, 90.0]], 0
    for place in range(60):
        span = ranges[place % 2]
        is_high = (lon, lat)[place % 2] >= sum(span) / 2
        span[0 if is_high else 1] = sum(span) / 2
        bits = 2 * bits + is_high
    digits = "".join("0123456789bcdefghjkmnpqrstuvwxyz"[bits >> shift & 31] for shift in range(55, -1, -5))
    return [digits, [sum(ranges[1]) / 2, sum(ranges[0]) / 2]]


def japan_mesh(lat, lon):
    y, x = Fraction(lat) * 3 / 2, Fraction(lon) - 100
    code = f"{math.floor(y):02}{math.floor(x):02}"
    for parts in (8, 10, 2, 2, 2):
        y, x = y % 1 * parts, x % 1 * parts
        code += str(1 + 2 * math.floor(y) + math.floor(x)) if parts == 2 else f"{math.floor(y)}{math.floor(x)}"
    return [code]


def cells(lat, lon, resolution):
    cell = h3.latlng_to_cell(lat, lon, resolution)
    disk = sorted(h3.grid_disk(cell, 1))
    return [cell, str(h3.str_to_int(cell)), h3.cell_to_parent(cell, resolution // 2), disk, *h3.cell_to_latlng(cell)]


def outline(cell, wkt):
    """How far the farthest corner of the cell is from the nearest corner of `wkt`, in metres."""
    drawn = shapely.from_wkt(wkt)
    away = [
        min(SPHERE.Inverse(lat, lon, y, x)["s12"] for x, y in drawn.exterior.coords)
        for lat, lon in h3.cell_to_boundary(cell)
    ]
    return [max(away), drawn.is_valid]


def cover(wkt, resolution):
    return [sorted(h3.geo_to_cells(shapely.from_wkt(wkt), resolution))]


def distances(*ends):
    return [Geodesic.WGS84.Inverse(*ends)["s12"], SPHERE.Inverse(*ends)["s12"]]


def holds(wkt, points):
    """The places in `points` of those inside, and of those inside or on the boundary."""
    shape, all_points = shapely.from_wkt(wkt), shapely.points(points)
    shapely.prepare(shape)
    return [test(shape, all_points).nonzero()[0].tolist() for test in (shapely.contains, shapely.covers)]


def formats(wkt):
    shape = shapely.from_wkt(wkt)
    return [shapely.to_geojson(shape), shape.centroid.y, shape.centroid.x]


def same(original, wkt, geojson):
    shape = shapely.from_wkt(original)
    return [bool(shapely.equals_identical(shape, other)) for other in (shapely.from_wkt(wkt), shapely.from_geojson(geojson))]


def zoned(seconds, source, zone):
    wall = datetime.fromtimestamp(seconds, timezone.utc).replace(tzinfo=ZoneInfo(source))
    there = wall.astimezone(timezone.utc).astimezone(ZoneInfo(zone))
    return [f"{there.isoformat(timespec='auto' if there.second else 'minutes')}[{zone}]", there.isoweekday()]


for line in sys.stdin:
    request = json.loads(line)
    print(json.dumps({"rows": [globals()[request["name"]](*row) for row in request["rows"]]}), flush=True)
