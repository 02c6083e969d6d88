import gzip

import pytest

from depotwise.formats import read
from depotwise.formats.files import limits
from depotwise_solver.errors import InputError

SAMPLE = "NAME : é\nDIMENSION : 2\nEDGE_WEIGHT_TYPE : GEOM\nNODE_COORD_SECTION\n1 1.5 2\n2 3 4\nEOF\n"
ZIPPED = gzip.compress(SAMPLE.encode(), mtime=0)
SAVED_AS = {
    **{
        name: SAMPLE.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "two marks": ("\ufeff" + SAMPLE).encode("utf-8-sig"),
    "windows": SAMPLE.replace("\n", "\r\n").encode(),
    "old mac": SAMPLE.replace("\n", "\r").encode(),
    "ctrl-z": SAMPLE.encode() + b"\x1a",
    "ctrl-z on a line": SAMPLE.encode() + b"\x1a\r\n",
    "padded": SAMPLE.encode() + bytes(100),
    "gzip": ZIPPED,
    "gzip of utf-16": gzip.compress(SAMPLE.encode("utf-16")),
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_a_file_reads_the_same_however_it_was_saved(read_content, form):
    assert read_content(SAVED_AS[form]).customers.coordinates.tolist() == [[2, 1.5], [4, 3]]


@pytest.mark.parametrize("line_end", ["\r\n", "\r", "\r\r\n"])
def test_line_numbers_hold_with_any_line_end(read_content, line_end):
    with pytest.raises(InputError, match="line 6: "):
        read_content(SAMPLE.replace("3 4", "3").replace("\n", line_end))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "the file is empty"),
        (b"\xef\xbb\xbf \r\n", "the file is empty"),
        (ZIPPED[:-12], "the gzip archive is truncated"),
        (ZIPPED[:-8] + bytes(8), "the gzip archive is damaged"),
        (b"\x7fELF\x00\x00\x01", "binary data"),
        (b"PK\x03\x04rest", "XLSX"),
        (b"Route #1: 3 4\nCost 7\n", "a CVRPLIB solution"),
        (b"\xd0\xcf\x11\xe0rest", "an XLS workbook"),
        (b'{"cost": 1, "routes": []}', "a solution, not a problem"),
        (b"[1, 2]", "no `customers`"),
        pytest.param(b"[" * 100_000, "nested too deeply", id="deep"),
        (b"\n\nDear reader\n", "line 3: no known format starts with 'Dear reader'"),
    ],
)
def test_what_cannot_be_read_is_refused_by_name(read_content, content, message):
    with pytest.raises(InputError, match=rf"sample\.txt: .*{message}"):
        read_content(content)


def test_a_missing_file_and_a_folder_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"absent\.tsp: there is no such file"):
        read(tmp_path / "absent.tsp")
    with pytest.raises(InputError, match="cannot be read"):
        read(tmp_path)


def test_the_size_limit_holds_after_unpacking(read_content, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 1_000)
    with pytest.raises(InputError, match="more than the limit of 1,000 bytes"):
        read_content(gzip.compress(SAMPLE.encode() + b"\n" * 1_000))
