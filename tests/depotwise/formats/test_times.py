"""Times in tables: on the clock, and as bare numbers."""

import math
from datetime import datetime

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
        ("opens,closes", "2026-03-02 19:00,2026-03-03 04:00", (1140, 1680)),
        ("opens,closes", "2026-12-31T19:00:00Z,2027-01-01T00:00:00Z", (1140, 1440)),
        ("opens,closes", "2026-03-02T19:00+01:00,2026-03-02T20:00Z", (1140, 1260)),
        ("opens,closes", "04.03.2026 19:00,05.03.2026 04:00", (1140, 1680)),
        ("opens,closes", "3/4/26 7:00 PM,3/5/26 4:00 AM", (1140, 1680)),
        ("window", "2026-03-02 19:00 - 2026-03-03 04:00", (1140, 1680)),
        ("window", "2026-03-02T19:00/2026-03-03T04:00", (1140, 1680)),
        ("window", "2026-03-02 08:30-17:00", (510, 1020)),
        ("opening_hours", "Mo-Su 07:00-23:00", (420, 1380)),
        ("opening_hours", "Mo-Fr 07:00-23:00; Sa-Su 07:00-23:00; PH off", (420, 1380)),
        ("opening_hours", '"Mo,Tu,We-Su 18:00-02:00"', (1080, 1560)),
        ("opening_hours", "Mon - Sun: 7am - 11pm", (420, 1380)),
        ("opening_hours", "Mo-So 7-23 Uhr", (420, 1380)),
        ("opening_hours", "lun-dim 7h00-23h00", (420, 1380)),
        ("opening_hours", "daily 00:00-24:00", (0, 1440)),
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
        ("opens,closes", "2026-03-02 08:30,2027-03-02 17:00", "'2027-03-02 17:00' is not .* within 7 days"),
        ("opens,closes", "2026-03-02 08:30Z,2026-03-02 17:00", "a zone if they have one"),
        (
            "opening_hours",
            "Mo-Fr 08:00-18:00; Sa 09:00-13:00",
            "other hours on some days; keep only the hours",
        ),
        ("opening_hours", "Mo-Su 08:00-18:00; Su 10:00-12:00", "other hours on some days"),
        ("opening_hours", "Mo-Su 08:00-12:00 14:00-18:00", "is not one window .* keep only the one"),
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


def test_customers_and_sites_count_from_the_same_midnight(read_table, said):
    customers = table("opens,closes", "2026-03-03 01:00,2026-03-03 02:00")
    problem = read_table(customers, "lat,lon,cost,opens,closes\n48,11,0,2026-03-02 22:00,2026-03-03 06:00\n")
    assert (problem.customers.opens[0], problem.depots.opens[0]) == (1500, 1320)
    assert "warning" not in said.text


def test_one_date_in_each_table_leaves_times_of_day(read_table, said):
    customers = table("opens,closes", "2026-03-03 09:00,2026-03-03 10:00")
    problem = read_table(customers, "lat,lon,cost,opens\n48,11,0,2026-03-02 06:00\n")
    assert (problem.customers.opens[0], problem.depots.opens[0]) == (540, 360)
    assert "are on 2026-03-02, but are taken for 2026-03-03" in said.text


def test_a_workbooks_window_may_close_at_midnight(read_table):
    rows = [
        ["lat", "lon", "demand", "opens", "closes"],
        [48, 11, 1, datetime(2026, 3, 2, 19), datetime(2026, 3, 3)],
    ]
    rows.append([48, 11, 1, datetime(2026, 3, 3), datetime(2026, 3, 3, 4)])
    customers = read_table({"Shops": rows}).customers
    assert (customers.opens.tolist(), customers.closes.tolist()) == ([1140, 1440], [1440, 1680])


def test_orders_of_several_days_are_warned_of(read_table, said):
    read_table(
        table("opens,closes", "2026-03-02 08:00,2026-03-02 12:00", "2026-03-03 08:00,2026-03-03 12:00")
    )
    assert "the windows are on several days" in said.text


def test_weekly_hours_need_a_day_that_suits_all(read_table, said):
    read_table(table("opening_hours", "Mo-Sa 08:00-18:00; Su off", "Fr-Su 09:00-12:00"))
    assert "holds only on these days: Friday, Saturday" in said.text
    with pytest.raises(InputError, match=r"row 3, .* is on other days than the rows above"):
        read_table(table("opening_hours", "Mo-Fr 08:00-18:00", "Sa 09:00-12:00"))
