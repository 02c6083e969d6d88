// Requests to the server, and the banner that says when it cannot answer.

const RETRY_MS = 2000;
const OUTAGES = {
  0: "The server does not answer. Check your connection, or ask for Depotwise to be started again.",
  503: "The server cannot reach its database. If this lasts, tell whoever runs Depotwise.",
};

export class Refusal extends Error {
  constructor(body) {
    super(body.detail);
    Object.assign(this, { faults: [], tables: [], warnings: [], reading: [] }, body);
  }

  get passes() {
    return [0, 429, 502, 503, 504].includes(this.status);
  }
}

function announce(status) {
  const banner = document.getElementById("outage");
  const text = status in OUTAGES ? `${OUTAGES[status]} Your jobs are kept, and this page keeps trying.` : "";
  banner.hidden = !text;
  if (banner.textContent !== text) banner.textContent = text;
}

// Runs a step that uses the network, and turns a lost connection into a refusal.
async function connected(step) {
  try {
    return await step();
  } catch (error) {
    if (error.name === "AbortError") throw error;
    announce(0);
    throw new Refusal({ status: 0, detail: "The server did not answer. Try again when it is back." });
  }
}

async function request(path, options = {}) {
  const token = sessionStorage.getItem("token");
  const headers = token ? { Authorization: `Bearer ${token}` } : {};
  const response = await connected(() => fetch(path, { ...options, headers }));
  announce(response.status);
  if (response.ok) return response;
  if (response.status === 401) dispatchEvent(new Event("token-needed"));
  const body = await response.json().catch(() => ({ detail: `The server answered ${response.status}.` }));
  throw new Refusal({ ...body, status: response.status });
}

export async function json(path, options) {
  const response = await request(path, options);
  return response.status === 204 ? null : connected(() => response.json());
}

export async function text(path, signal) {
  const response = await request(path, { signal });
  return connected(() => response.text());
}

// A plain link could not send the token.
export async function download(path) {
  const response = await request(path);
  const href = URL.createObjectURL(await connected(() => response.blob()));
  const name = response.headers.get("Content-Disposition").match(/"(.*)"/)[1];
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

export function pause(milliseconds) {
  return new Promise((resolve) => setTimeout(resolve, milliseconds));
}

// Repeats an action through any outage, until the screen is left.
export async function patiently(signal, action) {
  for (;;) {
    signal.throwIfAborted();
    try {
      return await action();
    } catch (error) {
      if (!error.passes) throw error;
    }
    await pause(RETRY_MS);
  }
}

export async function repeatedly(signal, action) {
  for (;;) {
    await patiently(signal, action);
    do await pause(RETRY_MS);
    while (document.hidden);
  }
}

// Calls the handler of each event's kind, until the job has ended. An EventSource could not send the token.
export function follow(path, signal, handlers) {
  return patiently(signal, async () => {
    const reader = (await request(path, { signal })).body.pipeThrough(new TextDecoderStream()).getReader();
    for (let rest = ""; ;) {
      const { value, done } = await connected(() => reader.read());
      if (done) throw new Refusal({ status: 0 });
      const events = (rest + value).split("\n\n");
      rest = events.pop();
      for (const event of events) {
        const kind = event.match(/^event: (\w+)/)[1];
        const data = JSON.parse(event.slice(event.indexOf("\ndata: ") + 7));
        if (kind === "error") throw new Refusal(data);
        handlers[kind](data);
        if (kind === "status" && data.finished_at) return data;
      }
    }
  });
}
