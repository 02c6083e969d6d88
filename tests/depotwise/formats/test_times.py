"""Times in tables: on the clock, and as bare numbers."""

import math

import pytest

from depotwise_solver.errors import InputError


def table(header, *rows):
    return f"lat,lon,demand,{header}\n" + "".join(f"48,11,1,{row}\n" for row in rows)


@pytest.mark.parametrize(
    ("header", "row", "window"),
    [
        ("opens,closes", "08:30,17:00:30", (510, 1020.5)),
        ("from,to", "8:30 AM,5 p.m.", (510, 1020)),
        ("opens,closes", "12:15 am,12:15 PM", (15, 735)),
        ("opens,closes", "8h30,17.00 Uhr", (510, 1020)),
        ("opens,closes", "22:00,00:00", (1320, 1440)),
        ("opens,closes", "22:00,26:00", (1320, 1560)),
        ("opens,closes", "2026-03-02 08:30,2026-03-02T17:00:00", (510, 1020)),
        ("opens,closes", "0.354,0.708333333333", (510, 1020)),
        ("opens,closes", "8.5,17", (510, 1020)),
        ("opens,closes", "510,1020", (510, 1020)),
        ("opens,closes", "0830,1700", (510, 1020)),
        ("opens (s),closes (s)", "30600,61200", (510, 1020)),
        ("opens_min,closes_min", "5,20", (5, 20)),
        ("opens,closes", ",-", (0, math.inf)),
        ("Time window", "08:30 \N{EN DASH} 17:00", (510, 1020)),
        ("window", "1-5 pm", (780, 1020)),
        ("window", "9 to 5pm", (540, 1020)),
    ],
)
def test_windows_become_minutes_after_midnight(read_table, header, row, window):
    customers = read_table(table(header, row)).customers
    assert (customers.opens[0], customers.closes[0]) == window


@pytest.mark.parametrize(
    ("header", "cell", "minutes"),
    [
        ("service", "10", 10),
        ("service time", "0:10", 10),
        ("service time", "00:10:30", 10.5),
        ("service time", "1 h 30 min", 90),
        ("service time", "0.006944444", 10),
        ("service time (s)", "90", 1.5),
        ("service time (mm:ss)", "10:30", 10.5),
        ("service time", "", 0),
    ],
)
def test_service_times_become_minutes(read_table, header, cell, minutes):
    assert read_table(table(header, cell)).customers.service_time[0] == minutes


@pytest.mark.parametrize(
    ("header", "row", "message"),
    [
        ("opens,closes", "8.30,17.00", "8.30 may be 08:30 or 08:18"),
        ("opens,closes", "830,1700", "830 may be 08:30 or minutes"),
        ("opens,closes", "30600,61200", "may be seconds"),
        ("opens,closes", "22:00,02:00", "'02:00' is before the window opens; .* 26:00"),
        ("opens,closes", "8:75,17:00", "row 2, column 'opens': '8:75' is not a time"),
        ("opens,closes", "13:00 pm,17:00", "is not a time"),
        ("opens,closes", "2026-03-02 08:30,2026-03-03 17:00", "on the same day"),
        ("window", "8-12 and 14-18", "is not one window"),
        ("service time", "10:00", "may be hours or minutes"),
    ],
)
def test_unclear_times_are_refused(read_table, header, row, message):
    with pytest.raises(InputError, match=message):
        read_table(table(header, row))


def test_a_guess_at_a_bare_time_is_said(read_table, said):
    read_table(table("opens,closes", "8,17"))
    assert "17 is read as 17:00" in said.text


def test_the_plane_has_a_clock_only_with_a_speed(read_table):
    bare = read_table("x,y,demand,opens,closes\n1,1,1,8,17\n")
    assert (bare.customers.closes[0], bare.clock_times, bare.speed) == (17, False, None)
    on_clock = "x,y,demand,opens,closes\n1,1,1,8:00,17:00\n"
    assert read_table(on_clock, speed=30).customers.closes[0] == 1020
    with pytest.raises(InputError, match="give --speed"):
        read_table(on_clock)


@pytest.mark.parametrize("given", [510, "510", "8:30", "8.5h", "8h30"])
def test_the_longest_duration_brings_a_speed(read_table, given):
    problem = read_table("lat,lon,demand\n48,11,1\n", max_duration=given)
    assert (problem.max_duration, problem.speed) == (510, 50)
