"""`write FOLDER` makes the input of commutes.ini. `check FOLDER` prints how its outputs differ from those by hand."""

import csv
import json
import sys
from collections import Counter, defaultdict
from pathlib import Path

from by_hand import accurate, cell, centred, counted, differences, fields, in_range, local, typed
from by_hand import without_dwells, without_glitches, without_repeats
from journeys import generate

command, folder = sys.argv[1], Path(sys.argv[2])
signals = generate(users=16, seed=7)
if command == "write":
    with open(folder / "pings.csv", "w", newline="") as file:
        csv.writer(file).writerows(signal for signal, _ in signals)
    sys.exit()

pings = [dict(zip(["user", "lat", "lon", "error", "source", "time"], signal)) for signal, _ in signals]
steady = centred(in_range(accurate(pings), "error", lambda error: 0 <= error < 50.5), radius=180)
legs = typed(steady, 600)
smooth = without_glitches([row for row in legs if row["track_type"] == "pedestrian"], 80, 200)
strolls = without_repeats(without_dwells(smooth, 40, 600), 5)
visits = [{**row, **local(row, "Europe/Berlin"), "cell": cell(row, 8)} for row in strolls]
rides = [row for row in legs if row["track_type"] not in ("stop", "pedestrian")]
expected = {
    "legs": fields(legs, "user time lat lon source track_id track_type point_type velocity"),
    "rides": fields(rides, "track_type user track_id"),
    "visits": fields(visits, "cell user date dow hour"),
    "footfall": counted(visits, "cell dow hour"),
}
read_line = lambda line: next(csv.reader([line]))
report = {name: differences(records, folder / "out" / name, read_line) for name, records in expected.items()}

# What firn called each signal, by what it truly is.
truth = {(user, time, lat, lon): what for (user, lat, lon, _, _, time), what in signals}
labels = defaultdict(Counter)
for part in (folder / "out" / "legs").glob("part-*"):
    for record in map(read_line, part.read_text().splitlines()):
        labels[truth[tuple(record[:4])]][record[6]] += 1
left = Counter(truth[row["user"], row["time"], row["lat"], row["lon"]] for row in strolls)
print(json.dumps({"streams": report, "labels": labels, "made": Counter(truth.values()), "left": left}))
