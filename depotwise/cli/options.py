"""The arguments and options that several commands take."""

from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from depotwise_solver.errors import InputError
from depotwise_solver.ranges import WORKERS

if TYPE_CHECKING:
    from depotwise_solver.model.problem import Problem
    from depotwise_solver.plans.settings import Settings

_WINDOW = "LON_MIN,LON_MAX,LAT_MIN,LAT_MAX"

JobId = Annotated[int, typer.Argument(metavar="JOB", help="The id of a job or of a study.")]
Output = Annotated[
    list[Path] | None,
    typer.Option(
        "--output",
        "-o",
        metavar="OUT",
        help="To write: .html, .xlsx, .csv, .parquet, .geojson, .png, .svg, .json or .sol. May repeat.",
    ),
]
Workers = Annotated[
    int | None,
    typer.Option(
        min=1,
        max=WORKERS.most,
        metavar="N",
        show_default="one per core",
        help="Workers to start if none is running.",
    ),
]


def _of_problem(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="Problem")


def _of_travel(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="Travel")


def _of_tables(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="Tables")


def _flag(name: str, text: str, panel: str = "Problem") -> Any:
    return typer.Option(name, help=text, rich_help_panel=panel)


def _of_job(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="Job")


@dataclass(frozen=True)
class ProblemFile:
    """A FILE, and the options that say how to read it."""

    file: Annotated[Path, typer.Argument(metavar="FILE", help="The problem. Its content tells its format.")]
    depots: Annotated[Path | None, _of_problem("FILE", "A table of depot sites.")] = None
    vehicles: Annotated[
        Path | None, _of_problem("FILE", "A table of vehicle types, in place of --capacity.")
    ] = None
    capacity: Annotated[float | None, _of_problem("Q", "What a vehicle carries. GEOM files: 300.")] = None
    depot_cost: Annotated[float | None, _of_problem("D", "The cost of any depot. GEOM files: 100000.")] = None
    route_cost: Annotated[float | None, _of_problem("C", "The cost of each route.")] = None
    max_duration: Annotated[str | None, _of_problem("TIME", "The longest route: 8:30, 8h, or minutes.")] = (
        None
    )
    max_depots: Annotated[int | None, _of_problem("N", "Open at most this many depots.")] = None
    min_depots: Annotated[int | None, _of_problem("N", "Give at least this many depots a route.")] = None
    depot_capacity: Annotated[float | None, _of_problem("Q", "The capacity of every site.")] = None
    max_radius: Annotated[float | None, _of_problem("R", "No depot serves a customer further away.")] = None
    anywhere: Annotated[bool, _flag("--anywhere", "Every customer is a site too, at --depot-cost.")] = False
    periods: Annotated[
        float | None, _of_problem("N", "How often the routes are driven, for the sites' costs and loads.")
    ] = None
    demand_factor: Annotated[float | None, _of_problem("F", "Multiplies every demand.")] = None
    split: Annotated[bool, _flag("--split", "Split a demand above the vehicle capacity.")] = False
    allow_unserved: Annotated[
        bool, _flag("--allow-unserved", "If not all customers can be served, serve as many as possible.")
    ] = False
    already_open: Annotated[str | None, _of_problem("ID,ID", "Depots that stand, at no further cost.")] = None
    demands: Annotated[
        Literal["variable", "unit"] | None,
        _of_problem("KIND", "variable (the default for GEOM files) or unit."),
    ] = None
    window: Annotated[str | None, _of_problem("RANGE", f"Keep only the customers in {_WINDOW}.")] = None
    cost_per_km: Annotated[float | None, _of_travel("C", "The cost of a kilometre. The default is 1.")] = None
    speed: Annotated[float | None, _of_travel("KMH", "Kilometres per hour. The default is 50.")] = None
    detour_factor: Annotated[float | None, _of_travel("F", "Multiplies each distance, say by 1.3.")] = None
    roads: Annotated[
        str | None,
        _of_travel("SOURCE", "An OpenStreetMap extract (.osm.pbf, .osm), or an OSRM server's URL."),
    ] = None
    profile: Annotated[
        str | None, _of_travel("NAME", "For --roads: car (the default), bicycle, foot or a Lua file.")
    ] = None
    distances: Annotated[Path | None, _of_travel("FILE", "A road matrix: CSV, XLSX, .npy or OSRM's.")] = None
    durations: Annotated[Path | None, _of_travel("FILE", "A matrix of driving times.")] = None
    missing_pairs: Annotated[
        Literal["forbid", "estimate"] | None,
        _of_travel("KIND", "Those that a matrix lacks: forbid (the default) or estimate."),
    ] = None
    distance_unit: Annotated[
        Literal["km", "m", "mi"] | None, _of_travel("UNIT", "Of --distances: km (the default), m or mi.")
    ] = None
    duration_unit: Annotated[
        Literal["min", "s", "h"] | None, _of_travel("UNIT", "Of --durations: min (the default), s or h.")
    ] = None
    rounding: Annotated[
        Literal["none", "nearest-integer", "tenths-down", "thousandths"] | None,
        _of_travel("KIND", "Of each distance: none, nearest-integer, tenths-down or thousandths."),
    ] = None
    column: Annotated[
        list[str] | None, _of_tables("FIELD=HEADER", "A column to use, as in demand=Boxes. May repeat.")
    ] = None
    use: Annotated[
        str | None, _of_tables("FIELD,FIELD", "Rules to read from columns, as in status,skills; or all.")
    ] = None
    sheet: Annotated[str | None, _of_tables("NAME", "The sheet of the customers.")] = None
    depots_sheet: Annotated[str | None, _of_tables("NAME", "The sheet of the depot sites.")] = None
    decimal: Annotated[
        Literal["point", "comma"] | None, _of_tables("MARK", "point or comma, where 1,200 is ambiguous.")
    ] = None
    encoding: Annotated[str | None, _of_tables("NAME", "The code page of text that is not Unicode.")] = None
    skip_bad_rows: Annotated[
        bool, _flag("--skip-bad-rows", "Leave out malformed rows, and list them.", "Tables")
    ] = False

    @property
    def files(self) -> list[Path]:
        given = self.file, self.depots, self.vehicles, self.distances, self.durations
        extract = Path(self.roads) if self.roads and "://" not in self.roads else None
        return [path for path in (*given, extract) if path is not None]

    def read(self) -> "Problem":
        from depotwise.formats import read

        return read(self.file, **self.keywords())

    def keywords(self) -> dict[str, Any]:
        """The options as `read` takes them."""
        plain = {field.name: getattr(self, field.name) for field in fields(ProblemFile)}
        del plain["file"], plain["column"]
        return {
            **plain,
            **self.table_keywords(),
            "anywhere": self.anywhere or None,
            "split": self.split or None,
            "allow_unserved": self.allow_unserved or None,
            "window": None if self.window is None else _four_numbers(self.window),
            "already_open": None if self.already_open is None else _ids(self.already_open),
        }

    def table_keywords(self) -> dict[str, Any]:
        """The options that hold for a table of routes too."""
        return {"columns": dict(map(_field_and_header, self.column or ())), "encoding": self.encoding}


@dataclass(frozen=True)
class JobOptions:
    """The options that make a job's settings."""

    time_limit: Annotated[float | None, _of_job("SECONDS", "End this long after the job starts.")] = None
    effort: Annotated[
        float | None, _of_job("X", "A repeatable amount of work instead. The default is 1.")
    ] = None
    seed: Annotated[int, _of_job("S", "The seed of the search.")] = 0
    method: Annotated[str, _of_job("NAME", "One that `depotwise methods` lists.")] = "auto"
    assignments: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="NAME=VALUE",
            help="Change a method's setting. May repeat.",
            rich_help_panel="Job",
        ),
    ] = None

    def settings(self) -> "Settings":
        from depotwise.admission import settings_from
        from depotwise.cli.commands.methods import parameters_from
        from depotwise_solver.plans.settings import Settings

        return settings_from(
            Settings(parameters=parameters_from(self.method, self.assignments or ())),
            {"time_limit": self.time_limit, "effort": self.effort, "seed": self.seed, "method": self.method},
        )


def _four_numbers(text: str) -> tuple[float, float, float, float]:
    try:
        west, east, south, north = map(float, text.split(","))
    except ValueError:
        raise InputError(f"--window takes four numbers, {_WINDOW}, not {text!r}") from None
    return west, east, south, north


def _field_and_header(text: str) -> tuple[str, str]:
    field, sign, header = text.partition("=")
    if not sign:
        raise InputError(f"--column takes FIELD=HEADER, such as demand=Boxes, not {text!r}")
    return field.strip(), header.strip()


def _ids(text: str) -> list[str]:
    return [word.strip() for word in text.split(",") if word.strip()]
