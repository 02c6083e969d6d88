// Unpacks what packing.py put into the page.

const KEPT_CHUNKS = 24;

async function inflate(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate")));
}

async function unpackIntegers(base64) {
  const planes = new Uint8Array(await (await inflate(base64)).arrayBuffer());
  const n = planes.length / 4;
  const values = new Int32Array(n);
  for (let i = 0, value = 0; i < n; i++) {
    const zigzag = planes[i] | (planes[n + i] << 8) | (planes[2 * n + i] << 16) | (planes[3 * n + i] << 24);
    values[i] = value += (zigzag >>> 1) ^ -(zigzag & 1);
  }
  return values;
}

async function unpackPoints({ x, y, origin, step }) {
  const axes = await Promise.all([x, y].map(unpackIntegers));
  const [xs, ys] = axes.map((steps, axis) => {
    const values = new Float64Array(steps.length);
    for (let i = 0; i < steps.length; i++) values[i] = origin[axis] + steps[i] * step;
    return values;
  });
  return { x: xs, y: ys, length: xs.length };
}

// Rows whose first column is the id. A chunk of them is unpacked only when it is asked for.
class Table {
  constructor({ labels, chunks, chunkSize, nameColumn, faultColumns }) {
    Object.assign(this, { labels, chunks, chunkSize, nameColumn, faultColumns, unpacked: new Map() });
  }

  chunk(index) {
    if (!this.unpacked.has(index)) {
      if (this.unpacked.size >= KEPT_CHUNKS) this.unpacked.delete(this.unpacked.keys().next().value);
      this.unpacked.set(
        index,
        inflate(this.chunks[index]).then((response) => response.json()),
      );
    }
    return this.unpacked.get(index);
  }

  async row(index) {
    const columns = await this.chunk(Math.floor(index / this.chunkSize));
    const values = columns.map((column) => column[index % this.chunkSize]);
    return {
      id: String(values[0]),
      title: String(values[this.nameColumn] || values[0]),
      facts: this.labels
        .map((label, column) => [label, values[column]])
        .filter((_, column) => !this.faultColumns.includes(column)),
      faults: this.faultColumns.map((column) => values[column]),
    };
  }

  // Yields, chunk by chunk, the index of its first row, its ids and its names.
  async *idsAndNames() {
    for (let index = 0; index < this.chunks.length; index++) {
      const columns = await this.chunk(index);
      yield [index * this.chunkSize, columns[0], columns[this.nameColumn]];
    }
  }
}

// Stops are in visiting order: route r has those from starts[r] up to starts[r + 1].
// The customers that no route visits follow them.
class Solution {
  static async unpack(packed) {
    const solution = new Solution();
    for (const [name, points] of Object.entries(packed.points)) solution[name] = await unpackPoints(points);
    for (const [name, values] of Object.entries(packed.integers))
      solution[name] = await unpackIntegers(values);
    solution.tables = Object.fromEntries(
      Object.entries(packed.tables).map(([kind, table]) => [kind, new Table(table)]),
    );
    solution.unservedStops = new Set(solution.unserved);
    solution.palette = packed.palette;
    solution.markedSites = packed.markedSites;
    solution.boxes = solution.measureRoutes({ withDepots: true });
    solution.stopBoxes = solution.measureRoutes({ withDepots: false });
    return solution;
  }

  get routeCount() {
    return this.homes.length;
  }

  // Four numbers for each route: the left, top, right and bottom of its stops, and perhaps of its depot.
  measureRoutes({ withDepots }) {
    const boxes = new Float64Array(4 * this.routeCount);
    const { stops, depots, starts, homes } = this;
    for (let route = 0; route < this.routeCount; route++) {
      const [seeds, seed] =
        withDepots || !this.hasStops(route) ? [depots, homes[route]] : [stops, starts[route]];
      const [points, first, end] = this.lineOf(route, withDepots);
      let left = seeds.x[seed],
        top = seeds.y[seed],
        right = left,
        bottom = top;
      for (let at = first; at < end; at++) {
        left = Math.min(left, points.x[at]);
        right = Math.max(right, points.x[at]);
        top = Math.min(top, points.y[at]);
        bottom = Math.max(bottom, points.y[at]);
      }
      boxes.set([left, top, right, bottom], 4 * route);
    }
    return boxes;
  }

  // The points from a route's first stop to its last, as [points, first, end]. On roads these are the bends
  // of the second of its three pieces, and `withSpokes` adds the way out and the way home.
  lineOf(route, withSpokes = false) {
    const { bends, pieceStarts, stops, starts } = this;
    if (!bends) return [stops, starts[route], starts[route + 1]];
    return [bends, pieceStarts[3 * route + (withSpokes ? 0 : 1)], pieceStarts[3 * route + (withSpokes ? 3 : 2)]];
  }

  routesWithin({ left, top, right, bottom }, boxes) {
    const found = [];
    for (let route = 0, at = 0; route < this.routeCount; route++, at += 4) {
      if (boxes[at] <= right && boxes[at + 1] <= bottom && boxes[at + 2] >= left && boxes[at + 3] >= top)
        found.push(route);
    }
    return found;
  }

  routesOfDepot(depot) {
    const found = [];
    this.homes.forEach((home, route) => home === depot && found.push(route));
    return found;
  }

  // A day is the trips of one vehicle: day d has the routes from dayStarts[d] up to dayStarts[d + 1].
  routesOfDay(day) {
    return Array.from({ length: this.dayStarts[day + 1] - this.dayStarts[day] }, (_, n) => this.dayStarts[day] + n);
  }

  dayOfRoute(route) {
    this.routeDays ??= Array.from(this.dayGroups.keys()).flatMap((day) => this.routesOfDay(day).map(() => day));
    return this.routeDays[route];
  }

  // A group is the vehicles of one type at one depot.
  daysOfGroup(group) {
    return Array.from(this.dayGroups.keys()).filter((day) => this.dayGroups[day] === group);
  }

  hasStops(route) {
    return this.starts[route + 1] > this.starts[route];
  }

  isLeftOut(stop) {
    return stop >= this.starts[this.routeCount];
  }

  routeOfStop(stop) {
    return this.starts.findIndex((start) => start > stop) - 1;
  }

  stopsOfRoute(route) {
    return Array.from(
      { length: this.starts[route + 1] - this.starts[route] },
      (_, n) => this.starts[route] + n,
    );
  }

  routeColour(route) {
    return this.palette[this.routeColours[route]];
  }

  depotColour(depot) {
    return this.palette[this.depotColours[depot]];
  }

  // A mark is a customer, a route, an open depot, a closed site, a vehicle or a group ("fleet"): { kind, index }.
  pointsOf(kind) {
    return { customer: this.stops, depot: this.depots, site: this.sites }[kind];
  }

  routesOf({ kind, index }) {
    if (kind === "depot") return this.routesOfDepot(index);
    if (kind === "vehicle") return this.routesOfDay(index);
    if (kind === "fleet") return this.daysOfGroup(index).flatMap((day) => this.routesOfDay(day));
    if (kind === "site" || (kind === "customer" && this.isLeftOut(index))) return [];
    return [kind === "route" ? index : this.routeOfStop(index)];
  }
}
