// The track operations as docs/geo.md words them, on one user's fixes in order: `{ id, time, lat, lon }`, in seconds.

/** By the chord between unit vectors, which is not how firn computes it. */
export function metres(a, b) {
  const vector = ({ lat, lon }) => {
    const [north, east] = [(lat * Math.PI) / 180, (lon * Math.PI) / 180];
    return [Math.cos(north) * Math.cos(east), Math.cos(north) * Math.sin(east), Math.sin(north)];
  };
  const [from, to] = [vector(a), vector(b)];
  return 2 * 6_371_008.8 * Math.asin(Math.hypot(...from.map((part, axis) => part - to[axis])) / 2);
}

const lowerMedian = (values) => values.toSorted((a, b) => a - b)[(values.length - 1) >> 1];
const mean = (values) => values.reduce((a, b) => a + b) / values.length;
const lonsNear = (fixes, { lon }) => fixes.map((fix) => fix.lon + 360 * Math.round((lon - fix.lon) / 360));

function onePerTime(fixes) {
  return [...new Set(fixes.map(({ time }) => time))].map((time) => {
    const same = fixes.filter((fix) => fix.time === time);
    const middle = { lat: mean(same.map(({ lat }) => lat)), lon: mean(lonsNear(same, same[0])) };
    const away = (fix) => Math.round(metres(fix, middle) * 1000);
    return same.reduce((best, fix) => (away(fix) < away(best) ? fix : best));
  });
}

const TYPES = ["stop", "pedestrian", "bike", "car", "non_residential", "extremely_large"];
const band = (speed) => TYPES[[0.05, 2, 7, 14, 100, Infinity].findIndex((bound) => speed <= bound)];

export function trackTypes(fixes, { stopTime }) {
  const gaps = fixes.map((fix, at) => (at === 0 ? 0 : fix.time - fixes[at - 1].time));
  const into = (at) => (gaps[at] ? metres(fixes[at - 1], fixes[at]) / gaps[at] : 0);
  const speeds = fixes.map((_, at) => into(Math.max(at, 1)));
  const stays = fixes.map((_, at) => {
    if (band(speeds[at]) !== "stop") return false;
    let [from, to] = [at, at + 1];
    while (from > 0 && band(speeds[from - 1]) === "stop") from--;
    while (to < fixes.length && band(speeds[to]) === "stop") to++;
    return gaps.slice(from, to).reduce((a, b) => a + b) >= stopTime;
  });
  let last = 0;
  const ids = fixes.map((_, at) =>
    stays[at] !== stays[at - 1] || (!stays[at] && gaps[at] > stopTime) ? ++last : last,
  );
  return fixes.map(({ id }, at) => {
    const moving = speeds.filter((speed, other) => ids[other] === ids[at] && band(speed) !== "stop");
    return { id, speed: speeds[at], labels: [band(speeds[at]), band(lowerMedian(moving) ?? 0), ids[at]] };
  });
}

export const filters = {
  track_centroid_filter: (fixes, { windowTime, minRadius, spreadFactor }) =>
    onePerTime(fixes).filter((fix, at, all) => {
      const five = all.slice(Math.max(0, at - 2), at + 3);
      if (five.length < 5 || five.some(({ time }) => Math.abs(time - fix.time) > windowTime)) return true;
      const centre = { lat: lowerMedian(five.map(({ lat }) => lat)), lon: lowerMedian(lonsNear(five, fix)) };
      const spread = lowerMedian(five.map((other) => metres(other, centre)));
      return metres(fix, centre) <= Math.max(minRadius, spreadFactor * spread);
    }),

  glitch_filter(fixes, { distance, speed }) {
    const impossible = fixes.slice(1).map((to, at) => {
      const length = metres(fixes[at], to);
      return length > distance && length / 1000 / ((to.time - fixes[at].time) / 3600) > speed;
    });
    return fixes.filter((_, at) => {
      if (fixes.length < 3) return true;
      if (at === 0) return !impossible[0] || impossible[1];
      if (at === fixes.length - 1) return !impossible[at - 1] || impossible[at - 2];
      return !(impossible[at - 1] && impossible[at]);
    });
  },

  slow_motion_filter(fixes, { distance, duration }) {
    const groups = [];
    for (const fix of fixes) {
      if (groups.length > 0 && metres(groups.at(-1)[0], fix) <= distance) groups.at(-1).push(fix);
      else groups.push([fix]);
    }
    return groups.flatMap((group) => (group.at(-1).time - group[0].time >= duration ? group[0] : group));
  },

  repeat_filter(fixes, { decimals }) {
    const snapped = (fix) =>
      fix && [fix.lat, fix.lon].map((degrees) => Math.floor(degrees * 10 ** decimals + 0.5)).join();
    return fixes.filter((fix, at) => snapped(fix) !== snapped(fixes[at - 1]));
  },
};
