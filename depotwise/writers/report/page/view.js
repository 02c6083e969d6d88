// What lies inside the map's window at one moment, and how much of it there is room to show.

const PIXELS_PER_CUSTOMER = 120;
const PIXELS_PER_DEPOT = 700;
// A spoke is a leg from or to a depot.
const MOST_SPOKES = 3000;
const REACH = 12;

class View {
  // The canvas reaches beyond the window, so that a short drag shows no bare edge.
  constructor(solution, map, margin) {
    const size = map.getSize(),
      pad = size.multiplyBy(margin).round();
    const corner = map.containerPointToLatLng([-pad.x, -pad.y]);
    this.solution = solution;
    this.pad = pad;
    this.scale = 2 ** map.getZoom();
    this.width = size.x + 2 * pad.x;
    this.height = size.y + 2 * pad.y;
    this.left = corner.lng;
    this.top = corner.lat;
    this.right = this.left + this.width / this.scale;
    this.bottom = this.top + this.height / this.scale;
    const passing = solution.routesWithin(this, solution.boxes);
    this.hasSpokes = passing.length <= MOST_SPOKES;
    this.routes = this.hasSpokes ? passing : solution.routesWithin(this, solution.stopBoxes);
    this.stopCount = this.countStops();
    this.customers = this.roomFor(this.stopCount, PIXELS_PER_CUSTOMER) ? this.within(solution.stops) : [];
    this.depots = this.ifRoom(this.within(solution.depots));
    this.sites = this.ifRoom(this.within(solution.sites, solution.markedSites));
    this.unserved = solution.unserved.filter((stop) => this.holds(solution.stops, stop));
    this.pins = this.within(solution.pins);
  }

  x(value) {
    return (value - this.left) * this.scale;
  }

  y(value) {
    return (value - this.top) * this.scale;
  }

  place(points, index) {
    return [this.x(points.x[index]), this.y(points.y[index])];
  }

  roomFor(count, pixelsEach) {
    return count * pixelsEach <= this.width * this.height;
  }

  ifRoom(marks) {
    return this.roomFor(marks.length, PIXELS_PER_DEPOT) ? marks : [];
  }

  holds(points, index) {
    const x = points.x[index],
      y = points.y[index];
    return x >= this.left && x <= this.right && y >= this.top && y <= this.bottom;
  }

  countStops() {
    const stops = this.solution.stops;
    let count = 0;
    for (let stop = 0; stop < stops.length; stop++) if (this.holds(stops, stop)) count++;
    return count;
  }

  within(points, count = points.length) {
    const found = [];
    for (let index = 0; index < count; index++) if (this.holds(points, index)) found.push(index);
    return found;
  }

  // The mark under a click. A depot wins over the customer that it stands on.
  markAt(latlng) {
    const at = L.point(this.x(latlng.lng), this.y(latlng.lat));
    const away = (points) => (index) => at.distanceTo(this.place(points, index));
    const { stops, depots, sites } = this.solution;
    const point = nearest([
      ["depot", this.depots, (index) => away(depots)(index) - 5],
      ["site", this.sites, (index) => away(sites)(index) - 2],
      ["customer", this.customers, away(stops)],
      ["customer", this.ifRoom(this.unserved), away(stops)],
    ]);
    if (point) return point;
    const pin = nearest([["pin", this.pins, away(this.solution.pins)]])?.index;
    if (pin !== undefined) return markOfPin(this.solution, pin);
    const reach = REACH / this.scale;
    const near = {
      left: latlng.lng - reach,
      right: latlng.lng + reach,
      top: latlng.lat - reach,
      bottom: latlng.lat + reach,
    };
    const routes = this.solution.routesWithin(
      near,
      this.hasSpokes ? this.solution.boxes : this.solution.stopBoxes,
    );
    return nearest([["route", routes, (route) => this.distanceToRoute(at, route) + 4]]);
  }

  distanceToRoute(at, route) {
    const path = this.pathOf(route).map((pixel) => L.point(pixel));
    return path.reduce(
      (least, end, n) => Math.min(least, L.LineUtil.pointToSegmentDistance(at, path[n - 1] ?? end, end)),
      Infinity,
    );
  }

  // A route's pixels, from its depot and back.
  pathOf(route) {
    const home = this.place(this.solution.depots, this.solution.homes[route]);
    const [points, first, end] = this.solution.lineOf(route, true);
    return [home, ...Array.from({ length: end - first }, (_, n) => this.place(points, first + n)), home];
  }
}

function nearest(candidates) {
  let best = null,
    least = REACH;
  for (const [kind, indices, distanceTo] of candidates) {
    for (const index of indices) {
      const distance = distanceTo(index);
      if (distance < least) [best, least] = [{ kind, index }, distance];
    }
  }
  return best;
}
