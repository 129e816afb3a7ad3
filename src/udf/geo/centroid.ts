import { type Geometry, type Line, nearest, type Position, partsOf } from "./geometry.js";

class Mean {
  weight = 0;
  private lon = 0;
  private lat = 0;

  add(lon: number, lat: number, weight: number): void {
    this.weight += weight;
    this.lon += lon * weight;
    this.lat += lat * weight;
  }

  get position(): Position {
    return [this.lon / this.weight, this.lat / this.weight];
  }
}

function eachEdge(line: Line, visit: (from: Position, to: Position) => void): void {
  for (let index = 1; index < line.length; index++) visit(line[index - 1] as Position, line[index] as Position);
}

function addRing(areas: Mean, ring: Line, isHole: boolean): void {
  // Measured from a corner, so that a small ring far from the origin keeps its digits.
  const [x, y] = ring[0] as Position;
  const fan = new Mean();
  eachEdge(ring, ([x1, y1], [x2, y2]) => {
    const [a, b, c, d] = [x1 - x, y1 - y, x2 - x, y2 - y];
    fan.add(a + c, b + d, a * d - b * c);
  });
  const [lon, lat] = fan.position;
  if (fan.weight !== 0) areas.add(x + lon / 3, y + lat / 3, Math.abs(fan.weight) * (isHole ? -1 : 1));
}

/** In the plane: of its area, or else of its lines, or else of its points. */
export function centroidOf(geometry: Geometry): Position | undefined {
  const [areas, lines, points] = [new Mean(), new Mean(), new Mean()];
  for (const part of partsOf(geometry)) {
    if (part.type === "GeometryCollection") continue;
    const paths = (
      part.type === "Polygon" ? part.coordinates : [part.type === "Point" ? [part.coordinates] : part.coordinates]
    ) as readonly Line[];
    for (const [index, path] of paths.entries()) {
      if (part.type === "Polygon") addRing(areas, path, index > 0);
      eachEdge(path, ([x1, y1], [x2, y2]) => lines.add((x1 + x2) / 2, (y1 + y2) / 2, Math.hypot(x2 - x1, y2 - y1)));
      const [lon, lat] = path[0] as Position;
      points.add(lon, lat, 1);
    }
  }
  const found = [areas, lines, points].find(({ weight }) => weight > 0)?.position;
  return found && [nearest(found[0], 0), found[1]];
}
