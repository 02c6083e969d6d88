import logging

import openpyxl
import pytest

from depotwise.formats import read


@pytest.fixture
def read_content(tmp_path):
    """Call it to read text or bytes as the file `sample.txt`."""

    def write_and_read(content, **options):
        path = tmp_path / "sample.txt"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read(path, **options)

    return write_and_read


@pytest.fixture
def saved(tmp_path):
    """Call it with a name and text, bytes, or a dict of sheets, for the path of such a file."""

    def save(name, content):
        path = tmp_path / name
        if isinstance(content, dict):
            book = openpyxl.Workbook()
            book.remove(book.active)
            for title, rows in content.items():
                sheet = book.create_sheet(title)
                for row in rows:
                    sheet.append(row)
            book.save(path)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def read_table(saved):
    """Call it to read a table of customers, with a capacity and a depot cost unless others are given."""

    def write_and_read(content, sites=None, **options):
        own = {"depot_cost": 5} if sites is None else {"depots": saved("sites.csv", sites)}
        name = "table.xlsx" if isinstance(content, dict) else "table.csv"
        return read(saved(name, content), **{"capacity": 10_000} | own | options)

    return write_and_read


@pytest.fixture
def said(caplog, monkeypatch):
    """What the readers log, notes and warnings, as `said.text`."""
    monkeypatch.setattr(logging.getLogger("depotwise"), "propagate", True)
    caplog.set_level(logging.INFO, "depotwise")
    return caplog
