// Where each node goes. A node with a position stays there. The others are placed by stress
// majorization, as if springs held each pair at a distance in proportion to its hops.

/** @typedef {{x: number, y: number}} Point */
/** @typedef {[number, number][]} Edges */

const ITERATIONS = 120;
const GOLDEN_ANGLE = Math.PI * (3 - Math.sqrt(5));
/** Up to this many nodes that are all alike stand in a ring; more stand in rows. */
const LARGEST_RING = 14;

/** Hops between all pairs; one more than the most where there is no path. */
function hopTable(/** @type {number} */ size, /** @type {Edges} */ edges) {
  /** @type {number[][]} */
  const adjacent = Array.from({ length: size }, () => []);
  for (const [a, b] of edges) {
    adjacent[a].push(b);
    adjacent[b].push(a);
  }
  const table = adjacent.map((_, start) => {
    const hops = adjacent.map((_, index) => /** @type {number} */ (index === start ? 0 : -1));
    const queue = [start];
    for (let next = 0; next < queue.length && queue.length < size; next++) {
      for (const to of adjacent[queue[next]]) {
        if (hops[to] >= 0) continue;
        hops[to] = hops[queue[next]] + 1;
        queue.push(to);
      }
    }
    return hops;
  });
  const apart = 1 + Math.max(...table.map((hops) => Math.max(...hops)));
  return table.map((hops) => hops.map((hop) => (hop < 0 ? apart : hop)));
}

/**
 * For a fleet whose links say nothing about its shape.
 * @param {number} size
 * @returns {Point[]}
 */
function regular(size) {
  const columns = Math.ceil(Math.sqrt(size * 1.4));
  return Array.from({ length: size }, (_, index) => {
    const angle = (2 * Math.PI * index) / size;
    if (size <= LARGEST_RING) return { x: Math.sin(angle), y: -Math.cos(angle) };
    return { x: index % columns, y: Math.floor(index / columns) };
  });
}

/**
 * A start without folds: each axis runs between two nodes that are far apart.
 * @param {number[][]} hops
 */
function unfolded(hops) {
  const farthest = (/** @type {number[]} */ row) => row.indexOf(Math.max(...row));
  const east = hops[farthest(hops[0])];
  const west = hops[farthest(east)];
  const north = hops[farthest(east.map((hop, index) => Math.min(hop, west[index])))];
  const south = hops[farthest(north.map((hop, index) => Math.min(hop, east[index], west[index])))];
  return hops.map((_, at) => ({ x: (west[at] - east[at]) / 2, y: (north[at] - south[at]) / 2 }));
}

/**
 * Turns `points` so that their long axis is level.
 * @param {Point[]} points
 */
function level(points) {
  const mean = (/** @type {(point: Point) => number} */ of) =>
    points.reduce((sum, point) => sum + of(point), 0) / points.length;
  const center = { x: mean(({ x }) => x), y: mean(({ y }) => y) };
  const covariance = mean(({ x, y }) => (x - center.x) * (y - center.y));
  const excess = mean(({ x, y }) => (x - center.x) ** 2 - (y - center.y) ** 2);
  const angle = Math.atan2(2 * covariance, excess) / 2;
  const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
  return points.map(({ x, y }) => ({ x: x * cos + y * sin, y: y * cos - x * sin }));
}

/** The usual length of a hop between nodes with positions. */
function hopLength(/** @type {(Point | null)[]} */ fixed, /** @type {number[][]} */ hops) {
  const lengths = fixed.flatMap((a, i) =>
    fixed.flatMap((b, j) => (a && b && i < j ? [Math.hypot(a.x - b.x, a.y - b.y) / hops[i][j]] : [])));
  return lengths.sort((a, b) => a - b)[lengths.length >> 1] || 1;
}

/** Moves point `at` to where its springs pull it. */
function relax(/** @type {Point[]} */ points, /** @type {number} */ at, /** @type {number[]} */ lengths) {
  const here = points[at];
  let [x, y, total] = [0, 0, 0];
  points.forEach((other, index) => {
    if (index === at) return;
    const [dx, dy, weight] = [here.x - other.x, here.y - other.y, 1 / lengths[index] ** 2];
    const stretch = lengths[index] / (Math.sqrt(dx * dx + dy * dy) || 1);
    x += weight * (other.x + dx * stretch);
    y += weight * (other.y + dy * stretch);
    total += weight;
  });
  points[at] = { x: x / total, y: y / total };
}

/**
 * @param {(Point | null)[]} fixed Each node's position, if it has one.
 * @param {Edges} edges
 * @param {(Point | undefined)[]} before The previous layout, from which this one should differ little.
 * @returns {Point[]}
 */
export function arrange(fixed, edges, before) {
  const linked = new Set(edges.flat());
  const tied = [...fixed.keys()].filter((index) => fixed[index] || linked.has(index));
  if (tied.length === 0) return regular(fixed.length);
  const ranks = new Map(tied.map((index, rank) => [index, rank]));
  const points = spring(
    tied.map((index) => fixed[index]),
    /** @type {Edges} */ (edges.map((edge) => edge.map((end) => ranks.get(end)))),
    tied.map((index) => before[index]),
  );

  // Nodes with neither a position nor a link stand in columns at the side.
  const [xs, ys] = [points.map(({ x }) => x), points.map(({ y }) => y)];
  const [right, top, bottom] = [Math.max(...xs), Math.min(...ys), Math.max(...ys)];
  const step = Math.max(right - Math.min(...xs), bottom - top) / (1 + Math.sqrt(fixed.length)) || 1;
  const rows = Math.max(3, 1 + Math.floor((bottom - top) / step));
  let loose = -1;
  return fixed.map((_, index) => {
    const rank = ranks.get(index);
    if (rank !== undefined) return points[rank];
    loose++;
    return { x: right + step * (1 + Math.floor(loose / rows)), y: top + step * (loose % rows) };
  });
}

/**
 * Like `arrange`, for nodes that each have a position or a link.
 * @type {typeof arrange}
 */
const spring = (fixed, edges, before) => {
  const size = fixed.length;
  if (fixed.every(Boolean)) return /** @type {Point[]} */ (fixed);
  const isFree = !fixed.some(Boolean);
  if (isFree && edges.length >= 0.45 * size * (size - 1)) return regular(size);

  const hops = hopTable(size, edges);
  const unit = hopLength(fixed, hops);
  const isNew = before.filter(Boolean).length < 0.8 * size;
  const points = unfolded(hops).map((guess, index) => {
    const { x, y } = (!isNew && before[index]) || { x: guess.x * unit, y: guess.y * unit };
    // Points that coincide, or lie on one line, would never part.
    const nudge = index * GOLDEN_ANGLE;
    return fixed[index] || { x: x + 0.1 * unit * Math.cos(nudge), y: y + 0.1 * unit * Math.sin(nudge) };
  });
  const lengths = hops.map((row) => row.map((hop) => hop * unit));
  for (let iteration = 0; iteration < ITERATIONS; iteration++) {
    fixed.forEach((position, index) => position || relax(points, index, lengths[index]));
  }
  return isFree && isNew ? level(points) : points;
};

/**
 * Scales `points` alike on both axes to fill the area, and parts those nearer than `gap`.
 * @param {Point[]} points
 * @param {{width: number, height: number, margin: number, gap: number}} area
 */
export function fit(points, { width, height, margin, gap }) {
  const extent = (/** @type {number[]} */ values) => {
    const [low, high] = [Math.min(...values), Math.max(...values)];
    return { middle: low / 2 + high / 2, length: high - low };
  };
  const [across, down] = [extent(points.map(({ x }) => x)), extent(points.map(({ y }) => y))];
  const widest = Math.min((width - 2 * margin) / across.length, (height - 2 * margin) / down.length);
  const zoom = Number.isFinite(widest) ? Math.max(widest, 0) : 0;
  const placed = points.map(({ x, y }) => ({
    x: width / 2 + (x - across.middle) * zoom,
    y: height / 2 + (y - down.middle) * zoom,
  }));
  for (let pass = 0, moved = true; moved && pass < 40; pass++) {
    moved = false;
    for (let i = 0; i < placed.length; i++) {
      for (let j = 0; j < i; j++) moved = part(placed[i], placed[j], gap, (i + j) * GOLDEN_ANGLE) || moved;
    }
    for (const point of placed) {
      point.x = Math.max(gap / 2, Math.min(width - gap / 2, point.x));
      point.y = Math.max(gap / 2, Math.min(height - gap / 2, point.y));
    }
  }
  return placed;
}

/**
 * @param {Point} a
 * @param {Point} b
 * @param {number} gap
 * @param {number} anyAngle For equal points.
 */
function part(a, b, gap, anyAngle) {
  const [dx, dy] = [a.x - b.x, a.y - b.y];
  const distance = Math.sqrt(dx * dx + dy * dy);
  if (distance > gap - 0.5) return false;
  const [angle, push] = [distance > 0 ? Math.atan2(dy, dx) : anyAngle, (gap - distance) / 2];
  a.x += push * Math.cos(angle);
  a.y += push * Math.sin(angle);
  b.x -= push * Math.cos(angle);
  b.y -= push * Math.sin(angle);
  return true;
}
