"""Users' scripts and queries rely on the public surface, so it may only grow."""

import re
from pathlib import Path

import pytest

from tests.db.version_1 import VERSION_1
from tests.depotwise.surface import LISTING, promises

DOCS = Path(__file__).parents[2] / "docs"


@pytest.fixture(scope="module")
def present(new_database_url):
    return promises(new_database_url())


@pytest.mark.parametrize("listing", [VERSION_1 / "surface.txt", LISTING], ids=["version 1", "listed"])
def test_every_promise_is_kept(present, listing):
    assert sorted(set(listing.read_text().splitlines()) - present) == []


def test_every_public_name_is_in_the_docs(present):
    """A keyword of `read` is documented as its option. Some attributes only repeat the problem's."""
    text = "".join(page.read_text(encoding="utf-8") for page in DOCS.rglob("*.md"))
    words = set(re.findall(r"[\w-]+", text))
    names = {
        promise: promise.split()[2]
        for promise in present
        if not promise.startswith(("attribute", "base", "route"))
    }
    missing = [
        line for line, name in names.items() if words.isdisjoint({name, f"--{name.replace('_', '-')}"})
    ]
    assert sorted(missing) == []
