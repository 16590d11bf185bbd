// What the page knows of the fleet: the latest snapshot, and each node's recent values.

/**
 * These mirror snapshot.rs.
 * @typedef {{text: string, number: number | null}} Reading
 * @typedef {{name: string, value: Reading | null, problem: string | null}} Named
 * @typedef {{name: string, version: number, round: number, error: string | null,
 *   value: Reading | null, outputs: Named[]}} Program
 * @typedef {{name: string, wanted: Reading | null, written: Reading | null, held: number | null}} Actuator
 * @typedef {{key: string, millis: number, loss: number}} Link
 * @typedef {{key: string, name: string, id: number, reachable: boolean, address: string, release: string,
 *   uptime: number, position: number[], warnings: string[], programs: Program[], sensors: Named[],
 *   staged: Program[], actuators: Actuator[], neighbors: Link[]}} Device
 * @typedef {{nodes: Device[], error: string | null}} Snapshot
 *
 * @typedef {{id: string, group: string, label: string}} Series Something to color by.
 * @typedef {{time: number, reading: Reading | null}} Change
 * @typedef {{changes: {age: number, reading: Reading | null}[]}} Past As watcher.rs sends it.
 */

/** How far back the page's own record goes. What is older comes from the node. */
const HISTORY_SECONDS = 300;

/**
 * Everything that `node` reports.
 * @param {Device} node
 * @returns {[Series, Reading | null][]}
 */
function readings(node) {
  /** @type {(group: string, label: string, ...path: string[]) => Series} */
  const series = (group, label, ...path) => ({ id: path.join("/"), group, label });
  /** @type {[Series, Reading | null][]} */
  const all = [];
  for (const { name, value, outputs } of node.programs) {
    all.push([series("Programs", name, "program", name), value]);
    for (const output of outputs) {
      all.push([series("Outputs", `${name} › ${output.name}`, "output", name, output.name), output.value]);
    }
  }
  for (const { name, value } of node.staged) {
    all.push([series("Staged", `${name} (staged)`, "staged", name), value]);
  }
  for (const { name, written } of node.actuators) {
    all.push([series("Actuators", name, "actuator", name), written]);
  }
  for (const { name, value } of node.sensors) all.push([series("Sensors", name, "sensor", name), value]);
  return all;
}

/**
 * @param {Device} node
 * @returns {string[]}
 */
export function failures(node) {
  return node.programs.filter((program) => program.error).map(({ name, error }) => `${name}: ${error}`);
}

/**
 * @param {Device} node
 * @returns {string[]}
 */
export function warnings(node) {
  const sensors = node.sensors.filter((sensor) => sensor.problem);
  const staged = node.staged.filter(({ error }) => error).map((it) => `${it.name}, staged: ${it.error}`);
  return [...node.warnings, ...staged, ...sensors.map(({ name, problem }) => `sensor ${name}: ${problem}`)];
}

/** @param {Device} node */
export function condition(node) {
  if (!node.reachable) return "unreachable";
  if (failures(node).length > 0) return "failing";
  return warnings(node).length > 0 ? "warning" : "healthy";
}

export class Fleet {
  constructor() {
    /**
     * By name.
     * @type {Device[]}
     */
    this.nodes = [];
    /** @type {Map<string, Device>} */
    this.byKey = new Map();
    /** @type {Map<string, Series>} */
    this.series = new Map();
    /**
     * By node, then by series; oldest first.
     * @type {Map<string, Map<string, Change[]>>}
     */
    this.changes = new Map();
    /** Of the latest snapshot, in seconds. */
    this.time = 0;
  }

  /**
   * @param {Device[]} nodes
   * @param {number} time
   */
  update(nodes, time) {
    for (const node of nodes) {
      // A node that drops out keeps its place on the map.
      const before = this.byKey.get(node.key);
      if (before && !node.reachable) {
        Object.assign(node, { position: before.position, neighbors: before.neighbors });
      }
    }
    const collator = new Intl.Collator(undefined, { numeric: true });
    this.nodes = nodes.sort((a, b) => collator.compare(a.name, b.name) || a.id - b.id);
    this.byKey = new Map(nodes.map((node) => [node.key, node]));
    this.time = time;
    this.series.clear();
    this.changes = new Map(nodes.map((node) => [node.key, this.record(node)]));
  }

  /** @param {Device} node */
  record(node) {
    const history = this.changes.get(node.key) || new Map();
    /** @type {Map<string, Reading | null>} */
    const current = new Map([...history.keys()].map((id) => [id, null]));
    for (const [series, reading] of readings(node)) {
      this.series.set(series.id, series);
      current.set(series.id, reading);
    }
    for (const [id, reading] of current) {
      /** @type {Change[]} */
      const changes = history.get(id) || [];
      const last = changes[changes.length - 1];
      if (!last || (last.reading && last.reading.text) !== (reading && reading.text)) {
        changes.push({ time: this.time, reading });
      }
      while (changes.length > 1 && changes[1].time < this.time - HISTORY_SECONDS) changes.shift();
      changes[0].time = Math.max(changes[0].time, this.time - HISTORY_SECONDS);
      if (changes.some((change) => change.reading)) history.set(id, changes);
      else history.delete(id);
    }
    return history;
  }

  /**
   * @param {Device} node
   * @param {string} series
   * @returns {Change[]}
   */
  history(node, series) {
    return (this.changes.get(node.key) || new Map()).get(series) || [];
  }

  /**
   * @param {Device} node
   * @param {string} series
   */
  reading(node, series) {
    const changes = this.history(node, series);
    return changes.length > 0 ? changes[changes.length - 1].reading : null;
  }

  /**
   * Each pair of neighbors once, as indexes into `nodes`.
   * @returns {[number, number][]}
   */
  edges() {
    const indexes = new Map(this.nodes.map((node, index) => [node.key, index]));
    const size = this.nodes.length;
    /** @type {Set<number>} */
    const pairs = new Set();
    this.nodes.forEach((node, from) => {
      for (const { key } of node.neighbors) {
        const to = indexes.get(key);
        if (to !== undefined && to !== from) pairs.add(Math.min(from, to) * size + Math.max(from, to));
      }
    });
    return [...pairs].sort((a, b) => a - b).map((pair) => [Math.floor(pair / size), pair % size]);
  }
}

/**
 * What the node remembers, and then what the page has seen since.
 * @param {{time: number, data: Past | null} | null} answer
 * @param {Change[]} seen
 * @returns {Change[]}
 */
export function joined(answer, seen) {
  if (!answer || !answer.data || answer.data.changes.length === 0) return seen;
  const past = answer.data.changes.map(({ age, reading }) => ({ time: answer.time - age, reading }));
  const all = [...past, ...seen.filter(({ time }) => time > answer.time)];
  const text = (/** @type {Change} */ { reading }) => reading && reading.text;
  return all.filter((change, index) => index === 0 || text(change) !== text(all[index - 1]));
}
