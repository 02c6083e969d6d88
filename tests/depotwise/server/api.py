"""A running `depotwise serve`, as a client sees it."""

import json
from pathlib import Path

import httpx

from tests.depotwise.conftest import PATIENCE

ROOT = Path(__file__).parents[3]
TOKEN = "open-sesame-1234"
PROBLEM = {
    "vehicle_capacity": 10,
    "customers": [{"id": 1, "x": 0, "y": 3, "demand": 6}, {"id": 2, "x": 4, "y": 0, "demand": 7}],
    "depots": [{"id": 1, "x": 0, "y": 0, "opening_cost": 20}, {"id": 2, "x": 90, "y": 0, "opening_cost": 20}],
}
"""Its cheapest plan opens the first depot, and costs 20 + 6 + 8."""
SHOPS = "id,latitude,longitude,demand\nA,45.7,4.8,3\nB,45.8,4.9,4\nC,45.6,4.7,5\n"


class Api(httpx.Client):
    def __init__(self, user, *options):
        self.user, self.log = user, user.home.with_name("serve.log")
        with self.log.open("a") as log:
            self.process = user.start("serve", "--port=0", *options, stderr=log)
        self.url = self.process.stdout.readline().strip()
        assert self.url, self.log.read_text()
        token = user.variables.get("DEPOTWISE_API_TOKEN")
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        super().__init__(base_url=self.url, headers=headers, timeout=PATIENCE, trust_env=False)

    def send_form(self, path, **fields):
        """A path, or a name with its content, is sent as a file. A list repeats its field."""
        parts = [
            (name, _part(each))
            for name, value in fields.items()
            for each in (value if isinstance(value, list) else [value])
        ]
        return self.post(path, files=parts)

    def submit(self, problem=PROBLEM, **body):
        return self.post("/v1/jobs", json={"problem": problem, "settings": {"effort": 0.02}} | body)

    def events(self, path, **headers):
        """The kind and the data of each event, until the stream ends."""
        with self.stream("GET", f"{path}/events", headers=headers) as reply:
            assert reply.status_code == 200
            for line in reply.iter_lines():
                field, _, value = line.partition(": ")
                if field == "event":
                    kind = value
                elif field == "data":
                    yield kind, json.loads(value)

    def finished(self, reply):
        """The last status of what this reply has queued."""
        assert reply.status_code == 202, reply.text
        return list(self.events(reply.headers["Location"]))[-1][1]


def refusal(reply, status):
    """The body of a reply that must be problem details with this status, and show nothing of the server."""
    assert (reply.status_code, reply.headers["Content-Type"]) == (status, "application/problem+json"), (
        reply.text
    )
    assert reply.json()["status"] == status
    assert not any(word in reply.text for word in ("Traceback", "depotwise-serve-", "secret-map", TOKEN))
    return reply.json()


def _part(value):
    if isinstance(value, Path):
        return value.name, value.read_bytes()
    return value if isinstance(value, tuple) else (None, str(value))
