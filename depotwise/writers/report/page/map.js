// The Leaflet map. Its "longitude" is the sheet's x, and its "latitude" the sheet's y, which grows downwards.
// The globe is 256 wide in these units, so that they agree with the pixels of zoom 0 of Web Mercator tiles.

const GLOBE = 256,
  EQUATOR_METRES = 40075017;
const CANVAS_MARGIN = 0.15;
const NOTHING = { mark: null, routes: [], option: null };

const SHEET = L.extend({}, L.CRS.Simple, {
  transformation: new L.Transformation(1, 0, 1, 0),
  wrapLng: [0, GLOBE],
  distance: (a, b) =>
    (Math.hypot(a.lng - b.lng, a.lat - b.lat) * EQUATOR_METRES) /
    GLOBE /
    Math.cosh(Math.PI * (1 - (2 * a.lat) / GLOBE)),
});

class RouteMap {
  constructor(solution, { box: [left, top, right, bottom], geographic }) {
    this.solution = solution;
    this.selection = NOTHING;
    this.whole = L.latLngBounds([top, left], [bottom, right]);
    this.map = L.map("map", {
      crs: SHEET,
      zoomSnap: 0,
      wheelPxPerZoomLevel: 40,
      maxZoom: geographic ? 19 : 16,
      zoomControl: false,
      trackResize: false,
      fadeAnimation: false,
    });
    this.map.attributionControl.setPrefix("Leaflet");
    if (geographic) L.control.scale({ imperial: false }).addTo(this.map);
    this.limitZoom();
    this.showAll({ animate: false });
    this.canvas = document.createElement("canvas");
    // Leaflet moves and scales this overlay's element with the map, whatever kind of element it is.
    this.overlay = L.svgOverlay(this.canvas, this.whole).addTo(this.map);
    this.map.on("moveend", () => this.redraw());
    this.redraw();
    new ResizeObserver(() => this.resize()).observe(this.map.getContainer());
  }

  limitZoom() {
    this.map.options.minZoom = -Infinity;
    this.map.options.minZoom = this.map.getBoundsZoom(this.whole) - 1.5;
  }

  get showsAll() {
    const { map, whole } = this;
    const corners = [whole.getNorthWest(), whole.getSouthEast()].map((at) => map.latLngToContainerPoint(at));
    return L.bounds([-2, -2], map.getSize().add([2, 2])).contains(L.bounds(corners));
  }

  // A map that showed everything still does at its new size. While it is hidden, it keeps the old one.
  resize() {
    const { clientWidth, clientHeight } = this.map.getContainer();
    if (!clientWidth || !clientHeight || this.map.getSize().equals([clientWidth, clientHeight])) return;
    const showedAll = this.showsAll;
    this.map.invalidateSize();
    this.limitZoom();
    if (showedAll) this.showAll({ animate: false });
  }

  // The paper gets all that the screen has in view.
  toPaper() {
    if (this.onScreen) return;
    const { map, showsAll } = this,
      bounds = map.getBounds();
    this.onScreen = [map.getCenter(), map.getZoom()];
    map.getContainer().classList.add("paper");
    this.resize();
    if (!showsAll) map.fitBounds(bounds, { animate: false });
    // Chromium prints a fresh canvas as vectors, on white. One whose pixels were touched stays transparent.
    for (const canvas of map.getContainer().querySelectorAll("canvas")) {
      const pen = canvas.getContext("2d");
      pen.putImageData(pen.getImageData(0, 0, 1, 1), 0, 0);
      pen.fillRect(0, 0, 1, 1);
    }
  }

  toScreen() {
    if (!this.onScreen) return;
    const [centre, zoom] = this.onScreen;
    this.onScreen = null;
    this.map.getContainer().classList.remove("paper");
    this.resize();
    this.map.setView(centre, zoom, { animate: false });
  }

  redraw() {
    const view = (this.view = new View(this.solution, this.map, CANVAS_MARGIN));
    const ratio = this.onScreen ? 3 : Math.min(devicePixelRatio, 2),
      pen = this.canvas.getContext("2d");
    Object.assign(this.canvas, { width: view.width * ratio, height: view.height * ratio });
    pen.scale(ratio, ratio);
    this.overlay.setBounds(L.latLngBounds([view.top, view.left], [view.bottom, view.right]));
    const drawing = new Drawing(pen, view);
    drawing.paint(this.selection);
    this.labelled = drawing.labels().then((labels) => this.view === view && drawing.write(labels));
    document.getElementById("crowded").hidden = view.customers.length === view.stopCount;
  }

  select(selection) {
    this.selection = { ...NOTHING, ...selection };
    this.redraw();
  }

  showAll(options) {
    this.map.fitBounds(this.whole, { padding: [0, this.map.getSize().y > 200 ? 36 : 0], ...options });
  }

  // Moves to the selection, and keeps it clear of the card of details.
  showSelection(card) {
    const bounds = this.selection.option ? this.whole : this.boundsOf(this.selection);
    const isPoint = bounds.getNorthWest().equals(bounds.getSouthEast());
    const covered = card.offsetTop < this.map.getSize().y ? card.offsetWidth : 0;
    this.map.fitBounds(bounds, {
      paddingTopLeft: [70, 70],
      paddingBottomRight: [covered + 40, 75],
      maxZoom: isPoint ? this.map.getBoundsZoom(this.whole) + 2 : 17,
    });
  }

  boundsOf({ mark, routes }) {
    const bounds = L.latLngBounds([]);
    for (const route of routes) {
      const [left, top, right, bottom] = this.solution.boxes.subarray(4 * route, 4 * route + 4);
      bounds.extend([top, left]).extend([bottom, right]);
    }
    const points = this.solution.pointsOf(mark.kind);
    return points ? bounds.extend([points.y[mark.index], points.x[mark.index]]) : bounds;
  }
}

// Coasts, lakes, rivers and borders. They fade where their straight pieces would mislead.
async function addBackdrop(map, { layers, credit, deepestZoom }) {
  const pane = map.createPane("backdrop"),
    renderer = L.canvas({ pane: "backdrop", padding: CANVAS_MARGIN });
  for (const { points, starts, colour, width } of layers) {
    const [{ x, y }, ends] = await Promise.all([unpackPoints(points), unpackIntegers(starts)]);
    const shapes = Array.from(ends.subarray(1), (end, n) =>
      Array.from(x.subarray(ends[n], end), (lng, k) => L.latLng(y[ends[n] + k], lng)),
    );
    const style = {
      renderer,
      interactive: false,
      color: colour,
      weight: width,
      stroke: width > 0,
      fillOpacity: 1,
      fillRule: "nonzero",
    };
    (width ? L.polyline : L.polygon)(shapes, style).addTo(map);
  }
  map.attributionControl.addAttribution(credit);
  const fade = () => map.getContainer().classList.toggle("sea", map.getZoom() <= deepestZoom);
  pane.classList.add("backdrop");
  map.on("zoomend", fade);
  fade();
}
