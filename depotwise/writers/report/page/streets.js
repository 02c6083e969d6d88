// The street map. It follows https://operations.osmfoundation.org/policies/tiles/: every request has a
// Referer, only the tiles in view are fetched, the browser caches them, and the credit shows.

// This sends the site's address and not the page's, whatever the server of the page has asked for.
const REFERRER_POLICY = "strict-origin";

// A page from a disk, a mail or a sandboxed frame has no address that a browser would send.
function sendsReferer() {
  return /^https?:/.test(origin) && /^(https?:|about:srcdoc)/.test(location.href);
}

// Nothing is fetched until the reader ticks the box.
function offerStreetMap(map, { host, credit }) {
  const tiles = L.tileLayer(`${host}/{z}/{x}/{y}.png`, {
    attribution: credit,
    referrerPolicy: REFERRER_POLICY,
    updateWhenZooming: false,
    maxZoom: 19,
    minZoom: -Infinity,
    minNativeZoom: 0,
    bounds: [
      [0, -GLOBE],
      [GLOBE, 2 * GLOBE],
    ],
  });
  const box = document.getElementById("streets");
  const say = (reason) =>
    document.querySelectorAll(".no-streets").forEach((hint) => (hint.hidden = hint.id !== reason));
  // A refusal comes as a picture, which loads like any other tile. Only a fetch shows its status.
  const checkRefusal = async ({ tile }) => {
    const response = await fetch(tile.src, { referrerPolicy: REFERRER_POLICY }).catch(() => null);
    if (!response || response.ok || !box.checked) return;
    tiles.remove();
    say("streets-refused");
  };
  tiles.on("loading", () => say(null)).on("tileerror", () => box.checked && say("streets-failed"));
  box.addEventListener("change", () => {
    say(null);
    if (!box.checked) tiles.off("tileload", checkRefusal).remove();
    else if (sendsReferer()) tiles.once("tileload", checkRefusal).addTo(map);
    else say("streets-need-a-server");
  });
}
