"""streamevmon's detectors and flood filter, written from their definitions with no care for speed.

It shares no code with firn, and has the corrections that docs/flows.md lists. It reads a JSON list of cases on standard
input, and prints the events of each. A measurement is (seconds, value or None, lossy), and an event is
(type, severity, time, onset, tags).
"""

import json
import math
import sys
from collections import Counter
from decimal import ROUND_FLOOR, Context, Decimal
from fractions import Fraction


def sev(a, b):
    lo, hi = min(a, b), max(a, b)
    if lo == 0:
        return 0 if hi == 0 else 100
    m = 4.8 if lo < 0.1 else max(1.1, math.exp(1.13489 - 0.17949 * math.log(lo)))
    return int(min(max(30 * (hi - lo) / ((m - 1) * lo), 1), 100))


def with_gaps(series, purge, zero_disables=True, postponed=False):
    """Adds to each measurement whether it resets the stream. A postponed reset leaves its measurement out."""
    latest = None
    for t, x, lossy in series:
        reset = latest is None or (t - latest > purge and not (purge == 0 and zero_disables))
        latest = t if latest is None else max(latest, t)
        if reset and postponed and (lossy or x is None):
            latest = None
        else:
            yield t, x, lossy, reset


def baseline(series, maxHistory=50, percentile=0.1, threshold=25, inactivityPurgeTime=600, **_):
    previous = 0
    for t, x, lossy, reset in with_gaps(series, inactivityPurgeTime, False, True):
        if reset:
            history = [x]
        elif not lossy and x is not None:
            history = (history + [x])[-maxHistory:]
            ranked, position = sorted(history), percentile * (len(history) + 1)
            if position < 1 or position >= len(ranked):
                q = ranked[0 if position < 1 else -1]
            else:
                k = int(position)
                q = ranked[k - 1] + (position - k) * (ranked[k] - ranked[k - 1])
            if len(history) == maxHistory and sev(previous, q) > threshold:
                yield sev(previous, q), t, t, ""
            previous = q


def changepoint(series, maxHistory=60, triggerCount=40, ignoreOutlierNormalCount=1, severityThreshold=30,
                minimumEventInterval=10, inactivityPurgeTime=60, **_):
    def add(run, x, k, p):
        w = 0 if k == 1 else k
        mu = (w * run["mu"] + x) / (w + 1)
        return dict(run, mu=mu, v=(k * run["v"] + (x - mu) * (x - run["mu"])) / (k + 1), n=k, p=p)

    def pdf(run, x):
        v = x / 100 if abs(run["v"]) <= 1e-15 else run["v"]
        return math.exp(-((x - run["mu"]) ** 2) / (2 * v)) / math.sqrt(2 * math.pi * v)

    def advance(runs, x, t):
        h, g = 1 / 200, [pdf(run, x) * run["p"] for run in runs]
        runs = [add(run, x, i + 1, g[i] * (1 - h)) for i, run in enumerate(runs)]
        runs.insert(0, add({"mu": 0, "v": 1e8, "start": t}, x, 1, h * sum(g)))
        while len(runs) > maxHistory:
            oldest = runs.pop()
            runs[-1]["p"] += oldest["p"]
        total = sum(run["p"] for run in runs)
        return [dict(run, p=run["p"] / total if total else float(i == 0)) for i, run in enumerate(runs)]

    def best(runs, f):
        return max(range(len(runs) - 1), key=lambda i: (f(runs[i]), -i), default=0)

    last_event = None
    for t, x, _lossy, reset in with_gaps(series, inactivityPurgeTime):
        if reset:
            runs, A, C, prev = [], 0, 0, 0
        if reset or x is None:
            continue
        prev = min(prev, len(runs) - 1)
        if A == 0:
            saved = runs
            old_mean = runs[best(runs, lambda run: run["n"])]["mu"] if runs else 0
            old_start = runs[prev]["start"] if runs else 0
        runs = advance(runs, x, t)
        b = best(runs, lambda run: run["p"])
        if b == prev:
            A = C = 0
        else:
            A += 1
            if best(runs, lambda run: pdf(run, x)) != len(runs) - 2:
                C = 0
            else:
                C += 1
                if C > ignoreOutlierNormalCount:
                    A = C = 0
                    runs = advance(saved, x, t)
                    continue
        prev = b
        if A > triggerCount:
            if sev(old_mean, x) > severityThreshold:
                if last_event is None or t - last_event > minimumEventInterval:
                    last_event = t
                    yield sev(old_mean, x), t, old_start, ""
                runs, C, prev = [], 0, 0
            A = 0


def distdiff(series, recentsCount=20, minimumChange=1.05, zThreshold=5, dropExtremeN=2, inactivityPurgeTime=1200,
             useFlinkTimeWindow=True, windowSlide=1):
    N, window, in_event, arrivals = recentsCount, [], False, 0

    def score(old, new):
        L, d, M, k = len(old) + len(new), 0, 0, 0
        while old and new:
            k += 1
            if old[0] == new[0]:
                old, new = [v for v in old if v != old[0]], [v for v in new if v != new[0]]
                continue
            old, new, d = (old[1:], new, d - 1 / N) if old[0] < new[0] else (old, new[1:], d + 1 / N)
            if abs(d) > M:
                M = d
        d += (L - k) / N if old else -(L - k) / N
        return max(abs(d), M) * math.sqrt(L / 2)

    gapless = [(*measurement, False) for measurement in series]
    for t, x, _lossy, reset in gapless if useFlinkTimeWindow else with_gaps(series, inactivityPurgeTime, False, True):
        if reset:
            window, in_event = [(t, x)], False
        if reset or x is None:
            continue
        window, arrivals = (window + [(t, x)])[-2 * N:], arrivals + 1
        if len(window) < 2 * N or (useFlinkTimeWindow and arrivals % windowSlide):
            continue
        ordered = sorted(window, key=lambda point: point[0]) if useFlinkTimeWindow else window
        old, new = (sorted(v for _, v in half)[dropExtremeN:N - dropExtremeN] for half in (ordered[:N], ordered[N:]))
        z, sums = score(old, new), sorted([sum(old), sum(new)])
        means, ranges = [sum(one) / len(one) for one in (old, new)], [one[-1] - one[0] for one in (old, new)]
        if (not in_event and z >= zThreshold and sums[1] / sums[0] >= minimumChange and sums[1] - sums[0] >= N
                and (ranges[1] <= ranges[0] / 4 or abs(means[0] - means[1]) >= 2 * ranges[0])):
            in_event, severity = True, sev(means[0] / 1000, means[1] / 1000)
            if useFlinkTimeWindow:
                yield severity, window[0][0], window[0][0] - (ordered[N][0] - ordered[0][0]), "windowed=true"
            else:
                yield severity, t, window[-1 - N][0], "windowed=false"
        if z < zThreshold / 2:
            in_event = False


def loss(series, maxHistory=30, lossCount=10, consecutiveCount=5, **_):
    history = []
    for t, _x, lossy in series:
        before = sum(was for _, was in history)
        history = (history + [(t, lossy)])[-maxHistory:]
        c, r = sum(was for _, was in history), 0
        while r < len(history) and history[-1 - r][1]:
            r += 1
        if consecutiveCount and r >= consecutiveCount:
            yield 100 * r // maxHistory, t, history[-r][0], "type=consecutive_loss"
        if lossCount and c >= lossCount and c > before:
            yield 100 * c // maxHistory, t, next(at for at, was in history if was), "type=loss_ratio"


def mode(series, maxHistory=30, minFrequency=6, minProminence=3, threshold=7.5, inactivityPurgeTime=60, **_):
    for t, x, lossy, reset in with_gaps(series, inactivityPurgeTime):
        if reset:
            history, R = [], None
        if reset or lossy or x is None:
            continue
        history = (history + [int(Context(2, ROUND_FLOOR).plus(Decimal(int(x))))])[-maxHistory:]
        (P, c1), (_, c2) = (Counter(history).most_common() + [(None, -2)])[:2]
        if len(history) < maxHistory or P == R or c1 < minFrequency or c1 - c2 < minProminence:
            continue
        if R in history and abs(R - P) >= max(threshold, R / math.log(R)):
            a, b = (len(str(abs(n))) if n else 0 for n in (R, P))
            e = a - 1 if a == b else max(1, min(a, b))
            u = 10 ** (e - 1) if e >= 1 else 1
            yield sev(R // u, P // u), t, t, ""
        R = P


def spike(series, lag=50, threshold=50, influence=0.01, inactivityPurgeTime=60, **_):
    for t, x, lossy, reset in with_gaps(series, inactivityPurgeTime):
        if reset:
            history, previous = [], x
        if reset or lossy or x is None:
            continue
        entry = x
        if len(history) == lag:
            exact = [Fraction(value) for value in history]
            mu = sum(exact) / lag
            if (Fraction(x) - mu) ** 2 > Fraction(threshold) ** 2 * sum((value - mu) ** 2 for value in exact) / lag:
                yield sev(previous, x), t, t, ""
                entry = influence * x + (1 - influence) * history[-1]
        history, previous = (history + [entry])[-lag:], x


def flood_filtered(events, rules):
    times, tripped = [], {}
    for kind, severity, t, onset, tags in events:
        times.append(t)
        for rule in rules:
            name = rule["name"]
            if sum(other > t - rule["interval"] for other in times) > rule["count"]:
                if name not in tripped:
                    yield "bulk_" + kind, rule["severity"], t, t, ""
                tripped[name] = t
            elif name in tripped and t - tripped[name] > rule["cooldown"]:
                del tripped[name]
        if not tripped:
            yield kind, severity, t, onset, tags


def events_of(case):
    settings = dict(case["settings"])
    rules, detector = settings.pop("floodRules", []), globals()[case["type"]]
    found = [(case["type"] + "_events", *event) for event in detector(case["series"], **settings)]
    return list(flood_filtered(found, rules))


if __name__ == "__main__":
    json.dump([events_of(case) for case in json.load(sys.stdin)], sys.stdout)
