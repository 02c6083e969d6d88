import datetime
import zipfile
from pathlib import Path

import openpyxl
import pytest

from depotwise.formats import read
from depotwise.formats.files import limits
from depotwise_solver.errors import InputError

EXAMPLES = Path(__file__).parents[3] / "examples"
CUSTOMERS = [["id", "lat", "lon", "demand"], [7, 48.1, 11.5, 1.125], [8, 48.2, 11.6, 2]]
SITES = [["id", "lat", "lon", "cost"], ["A", 48, 11, 50]]


@pytest.fixture
def edited(saved):
    """Call it with a change to a workbook of the customers, for the problem."""

    def edit_and_read(change, **options):
        path = saved("book.xlsx", {"One": CUSTOMERS})
        book = openpyxl.load_workbook(path)
        change(book)
        book.save(path)
        return read(path, capacity=10, depot_cost=1, **options)

    return edit_and_read


def test_the_example_workbook_equals_the_example_tables():
    book = read(EXAMPLES / "customers.xlsx", capacity=1200)
    tables = read(EXAMPLES / "customers.csv", depots=EXAMPLES / "sites.csv", capacity=1200)
    for kind, fields in (("customers", "demand service_time"), ("depots", "opening_cost already_open")):
        for field in f"ids coordinates opens closes {fields}".split():
            one, other = (getattr(getattr(problem, kind), field).tolist() for problem in (book, tables))
            assert one == other


def test_sheets_are_told_apart_by_their_columns(read_table, said):
    problem = read_table({"Notes": [["About", "this"]], "B": SITES, "A": [["Title"], [], *CUSTOMERS]})
    assert problem.customers.ids.tolist() == [7, 8]
    assert problem.customers.demand.tolist() == [1.125, 2]
    assert problem.depots.ids.tolist() == ["A"]
    assert "table.xlsx: 'Notes'" in said.text


def test_a_sheet_of_vehicles_is_not_taken_for_sites(read_table):
    assert read_table({"A": CUSTOMERS, "Vehicles": [["id", "capacity"], ["van", 9]]}).depots_at_customers


def test_two_sheets_of_customers_need_a_choice(read_table):
    sheets = {"Monday": CUSTOMERS, "Tuesday": CUSTOMERS[:2]}
    with pytest.raises(InputError, match=r"'Monday', 'Tuesday' could each hold the customers.* --sheet"):
        read_table(sheets)
    assert len(read_table(sheets, sheet="tuesday").customers) == 1


def test_a_hidden_sheet_is_read_only_by_name(edited):
    def add_old(book):
        old = book.copy_worksheet(book["One"])
        old.title, old.sheet_state, old["D3"] = "Customers old", "hidden", 9

    assert edited(add_old).customers.demand[1] == 2
    assert edited(add_old, sheet="Customers old").customers.demand[1] == 9


def test_hidden_rows_are_read_with_a_warning(edited, said):
    assert len(edited(lambda book: setattr(book["One"].row_dimensions[2], "hidden", True)).customers) == 2
    assert "1 hidden or filtered row" in said.text


def test_an_id_keeps_the_zeros_of_its_format(edited):
    problem = edited(lambda book: setattr(book["One"]["A2"], "number_format", "000"))
    assert problem.customers.ids.tolist() == ["007", "8"]


@pytest.mark.parametrize(
    ("cell", "minutes"),
    [
        (datetime.time(8, 30), 510),
        (datetime.timedelta(hours=26), 1560),
        (datetime.datetime(2026, 3, 2, 8, 30), 510),
        (8.5 / 24, 510),
    ],
)
def test_time_cells_are_times(read_table, cell, minutes):
    problem = read_table({"A": [["lat", "lon", "demand", "closes"], [48, 11, 1, cell]]})
    assert problem.customers.closes[0] == minutes


@pytest.mark.parametrize(
    ("cell", "message"),
    [("=5*2", "the formula has no saved result"), ("#REF!", "'#REF!' is a spreadsheet's")],
)
def test_a_cell_without_a_value_is_not_taken_for_empty(read_table, cell, message):
    with pytest.raises(InputError, match=f"sheet 'A': row 2, column 'service time': {message}"):
        read_table({"A": [["lat", "lon", "demand", "service time"], [48, 11, 1, cell]]})


def test_a_long_numeric_id_has_lost_digits(read_table):
    with pytest.raises(InputError, match="took for a number"):
        read_table({"A": [CUSTOMERS[0], [1.2345678901234568e17, 48, 11, 1]]})


def test_a_far_cell_is_refused_before_the_sheet_is_loaded(edited):
    with pytest.raises(InputError, match="span 1,048,576 rows and 16,384 columns"):
        edited(lambda book: book["One"].cell(1_048_576, 16_384, "x"))


def test_the_size_limit_holds_after_unpacking(saved, monkeypatch):
    path = saved("book.xlsx", {"One": CUSTOMERS})
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("padding", bytes(200_000))
    monkeypatch.setattr(limits, "FILE_BYTES", 100_000)
    with pytest.raises(InputError, match="unpacked, the workbook holds more than the limit"):
        read(path)


def test_a_truncated_workbook_is_refused(saved):
    with pytest.raises(InputError, match="damaged or truncated"):
        read(saved("cut.xlsx", saved("book.xlsx", {"One": CUSTOMERS}).read_bytes()[:-200]))
