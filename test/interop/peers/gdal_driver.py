"""GDAL, through rasterio. Each line asks for one function, and gets its result as the answer's only cell."""
import json
import struct
import sys
import traceback

import numpy as np
import rasterio
from rasterio.control import GroundControlPoint
from rasterio.crs import CRS
from rasterio.transform import Affine
from rasterio.vrt import WarpedVRT
from rasterio.warp import Resampling, transform

rng = np.random.default_rng(1)


def pixels(pattern, bands, rows, cols, dtype, shift):
    y, x = np.mgrid[0:rows, 0:cols]
    x = x + shift
    if pattern == "hills":
        # Neighbours differ by up to 4.
        return np.stack([120 + 60 * np.sin(x / 15 + band) * np.cos(y / 15) for band in range(bands)]).astype(dtype)
    if pattern == "places":
        return np.stack([1 + x + 4096 * y] * bands).astype(dtype)
    if pattern == "bits":
        return rng.integers(0, 2, (bands, rows, cols), dtype)
    if np.dtype(dtype).kind in "fc":
        return (1000 * rng.standard_normal((bands, rows, cols))).astype(dtype)
    limits = np.iinfo(dtype)
    data = rng.integers(limits.min, limits.max, (bands, rows, cols), dtype, endpoint=True)
    data[:, rows // 2 :, : cols // 2] = 7
    return data


def write(path, size=(70, 45), bands=1, dtype="int16", pattern="noise", crs="EPSG:32633", shift=0,
          affine=(30, 0, 5e5, 0, -30, 52e5), tags=None, extra=None, **options):
    cols, rows = size
    place = {"transform": Affine(*affine)} if affine else {}
    if extra == "gcps":
        place = {"gcps": [GroundControlPoint(r, c, c, -r) for r, c in [(0, 0), (0, 9), (9, 0)]]}
    with rasterio.open(path, "w", "GTiff", cols, rows, bands, crs, dtype=dtype, **place, **options) as out:
        out.update_tags(**(tags or {}))
        data = pixels(pattern, bands, rows, cols, dtype, shift)
        if extra == "sparse":
            out.write(data[:, :16, :16], window=((0, 16), (0, 16)))
        else:
            out.write(data)
        if extra == "mask":
            out.write_mask(data[0] > 0)
        if extra == "overviews":
            out.build_overviews([2, 4])


def read(path):
    with rasterio.open(path) as image:
        return image.read(masked=True).astype("float64").filled(np.nan)


def describe(path):
    with rasterio.open(path) as image:
        return {"dtype": image.dtypes[0], "nodata": str(image.nodata), "shape": [image.count, *image.shape],
                "epsg": image.crs.to_epsg(), "affine": list(image.transform)[:6], "tags": image.tags()}


def largest_difference(a, b):
    if a.shape != b.shape or not np.array_equal(np.isnan(a), np.isnan(b)):
        return "the shapes or the nodata differ"
    return float(np.nanmax(np.abs(a - b)))


def difference(path, other):
    return largest_difference(read(path), read(other))


def tile_differences(metadata, paths):
    """The layer has one tile for each file, in order of time. PyIceberg reads it, as docs/raster.md says."""
    from pyiceberg.table import StaticTable

    rows = StaticTable.from_metadata(metadata).scan().to_arrow().sort_by([("instant", "ascending"), ("band", "ascending")])
    blobs = iter(rows["cells"].to_pylist())

    def cells(blob):
        (length,) = struct.unpack_from("<I", blob, 4)
        header = json.loads(blob[8 : 8 + length])
        return np.frombuffer(blob, "<f8", offset=8 + length).reshape(header["rows"], header["cols"])

    images = [read(path) for path in paths]
    tiles = [np.stack([cells(next(blobs))[: band.shape[0], : band.shape[1]] for band in image]) for image in images]
    return [largest_difference(image, tile) for image, tile in zip(images, tiles)]


def against_warp(sources, path, method):
    """Compares `path` with GDAL's exact warp of the sources onto its grid. The first source with a value wins."""
    own = read(path)[0]
    theirs = np.full((own.shape[0] + 16, own.shape[1] + 16), np.nan)
    with rasterio.open(path) as target:
        # The margin shows whether firn's extent has cut any pixels off.
        grid = {"crs": target.crs, "transform": target.transform * Affine.translation(-8, -8)}
    for source in sources:
        with rasterio.open(source) as image, WarpedVRT(
            image, **grid, width=theirs.shape[1], height=theirs.shape[0], resampling=Resampling[method],
            tolerance=1e-9, XSCALE=1, YSCALE=1,
        ) as warped:
            theirs = np.where(np.isnan(theirs), warped.read(1, masked=True).astype("float64").filled(np.nan), theirs)
    error = np.abs(np.pad(own, 8, constant_values=np.nan) - theirs)
    both = ~np.isnan(error)
    inner = both.copy()
    for axis in (0, 1):
        for step in (-6, 6):
            inner &= np.roll(inner, step, axis)
    total = int((~np.isnan(theirs)).sum())
    return {
        "pixels": total,
        "unshared": float((total + (~np.isnan(own)).sum() - 2 * both.sum()) / total),
        "unequal": float((error[both] > 0).mean()),
        "largest": float(error[both].max()),
        "largestInside": float(error[inner].max()),
        "mean": float(error[both].mean()),
    }


def project(lon, lat, crs=None, path=None):
    if path:
        with rasterio.open(path) as image:
            crs = image.crs
    return [axis[0] for axis in transform("EPSG:4326", CRS.from_user_input(crs), [lon], [lat])]


for line in sys.stdin:
    request = json.loads(line)
    try:
        answer = {"rows": [[globals()[request.pop("action")](**request)]]}
    except Exception:
        answer = {"error": {"code": "gdal", "message": traceback.format_exc()}}
    print(json.dumps(answer), flush=True)
