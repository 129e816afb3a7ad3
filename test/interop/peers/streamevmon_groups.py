"""streamevmon's grouping of events as Flink runs it: one open group, and timers that fire as the watermark passes them.

It reads {interval, duration, events} as JSON on standard input, with each event as (detected, onset, time, severity) in
seconds, and prints each group as (start, end, count, mean severity, mean latency in nanoseconds).
"""

import json
import math
import sys


def groups_of(events, interval, duration):
    members, timers, watermark = [], [], -math.inf
    for event in sorted(events):
        detected, onset = event[:2]
        # Flink's watermark trails the newest time by a millisecond, and timers are looked at only when it moves.
        if detected - 0.001 > watermark:
            watermark = detected - 0.001
            if any(timer <= watermark for timer in timers):
                yield members
                members = []
        onsets = [member[1] for member in members]
        if members and (onset > max(onsets) + interval or onset - min(onsets) > duration):
            yield members
            members, onsets = [], []
        members.append(event)
        timers = [max([*onsets, onset]) + interval, min([*onsets, onset]) + duration]
    if members:
        yield members


def summary(members):
    _, onsets, times, severities = zip(*members)
    count = len(members)
    return min(onsets), max(onsets), count, sum(severities) // count, (sum(times) - sum(onsets)) * 10**9 // count


if __name__ == "__main__":
    json.dump([summary(group) for group in groups_of(**json.load(sys.stdin))], sys.stdout)
