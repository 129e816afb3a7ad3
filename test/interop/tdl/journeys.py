"""Makes up GPS signals whose walks, rides, stays and glitches are known."""

import random
from datetime import datetime, timezone

from geographiclib.geodesic import Geodesic

# Metres a second, and seconds between fixes.
TRAVEL = {
    "pedestrian": (1.3, 20),
    "bike": (4.5, 15),
    "car": (11, 10),
    "non_residential": (30, 10),
    "extremely_large": (230, 5),
}
TOWNS = [(52.52, 13.41), (-33.87, 151.21), (40.71, -74.01), (64.15, -21.94), (-0.18, -78.47)]
# The evening before Europe's clocks go forward.
START = 1711821600


class Journey:
    """One user's signals. Each is (user, lat, lon, accuracy, source, time), with what it truly is beside it."""

    def __init__(self, user, chance):
        self.user, self.chance, self.signals = user, chance, []
        lat, lon = chance.choice(TOWNS)
        self.place = (lat + chance.uniform(-0.05, 0.05), lon + chance.uniform(-0.05, 0.05))
        self.time = START + chance.randrange(20_000)
        self.heading = chance.uniform(0, 360)
        self.clock = chance.choice(["seconds", "seconds", "millis", "iso"])

    def moved(self, metres, heading):
        to = Geodesic.WGS84.Direct(*self.place, heading, metres)
        return to["lat2"], to["lon2"]

    def emit(self, truth, place=None, accuracy=None, ahead=0):
        time = self.time + ahead
        stamp = {
            "seconds": str(time),
            "millis": str(time * 1000 + 250),
            "iso": datetime.fromtimestamp(time, timezone.utc).strftime("%Y-%m-%dT%H:%M:%SZ"),
        }[self.clock]
        lat, lon = (part if isinstance(part, str) else f"{part:.6f}" for part in place or self.place)
        if accuracy is None:
            accuracy = self.chance.choice(["5", "12.5", "0", "50", "33", ""])
        source = self.chance.choice(["gps", "wifi", "cell, fused"])
        self.signals.append(((self.user, lat, lon, accuracy, source, stamp), truth))

    def glitch(self):
        far = self.moved(self.chance.uniform(3000, 9000), self.chance.uniform(0, 360))
        kind = self.chance.randrange(5)
        if kind == 0:
            self.emit("glitch", far, ahead=3)
        elif kind == 1:
            self.emit("glitch", far, self.chance.choice(["50.5", "800", "-1"]), ahead=3)
        elif kind == 2:
            unusable = [("0", "0.0"), ("52.52", "13.4"), ("91.123", "5.123"), ("n/a", ""), ("NaN", "1.234")]
            self.emit("glitch", self.chance.choice(unusable), ahead=3)
        elif kind == 3:
            self.emit("echo", self.moved(4, 90))
            self.emit("echo", self.moved(3, 270))
        else:
            self.signals.append((self.signals[-1][0], "echo"))

    def travel(self, mode):
        speed, step = TRAVEL[mode]
        for index in range(self.chance.randrange(30, 70)):
            self.heading += self.chance.uniform(-15, 15)
            self.place = self.moved(speed * step * self.chance.uniform(0.85, 1.15), self.heading)
            self.time += step
            self.emit(mode)
            if index % 9 == 5:
                self.glitch()
            if mode == "pedestrian" and index == 10:
                # Too near for a filter by distance, and too sudden to be real.
                self.emit("jump", self.moved(150, self.heading + 90), ahead=1)
                self.time += 2
                self.emit(mode, self.moved(2, self.heading))
            if mode == "pedestrian" and index == 19:
                self.stand(3, 20, "pause")

    def stand(self, count, step, truth):
        for _ in range(count):
            self.time += step
            self.emit(truth, self.moved(self.chance.uniform(0, 0.3), self.chance.uniform(0, 360)))

    def browse(self):
        """Walks about in a shop, never far from its door."""
        for index in range(50):
            self.time += 25
            self.emit("browse", self.moved(12, index * 100))

    def live(self):
        modes = ["pedestrian", *self.chance.choices([*TRAVEL, "pedestrian"], k=4)]
        for mode in modes:
            self.travel(mode)
            if mode == "pedestrian" and self.chance.random() < 0.5:
                self.browse()
            if self.chance.random() < 0.7:
                self.stand(self.chance.randrange(9, 15), 120, "stop")
            else:
                self.time += self.chance.randrange(1000, 30_000)
        return self.signals


def generate(users, seed):
    """The signals in no order, with a header line among them."""
    chance = random.Random(seed)
    signals = [signal for index in range(users) for signal in Journey(f"u{index}", chance).live()]
    for count in (1, 2):
        short = Journey(f"U{count}", chance)
        for _ in range(count):
            short.place, short.time = short.moved(30, 0), short.time + 25
            short.emit("brief")
        signals += short.signals
    signals.append((("userid", "lat", "lon", "accuracy", "source", "timestamp"), "header"))
    chance.shuffle(signals)
    return signals
