"""The subcommands of `trustsolve`, and their flags. Each loads its libraries when it runs."""

import os
import sys
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Annotated, Literal

import typer

import trustsolve
from worker.processes.spawning import thread_limits

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)

Workers = Annotated[
    int | None, typer.Option(help="Worker processes.", show_default="one for each core")
]
RedisUrl = Annotated[str | None, typer.Option(help="Redis 7 or later, as redis://host:6379/0.")]
File = Annotated[str, typer.Argument(help="JSON, YAML or .nl; - is standard input.")]
Url = Annotated[str | None, typer.Option(help="Solve on this server.", envvar="TRUSTSOLVE_URL")]
ApiKey = Annotated[str | None, typer.Option(help="For the server.", envvar="TRUSTSOLVE_API_KEY")]
Plot = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Draw the answer: .svg, .png or .pdf.")
]
AsJson = Annotated[bool, typer.Option("--json", metavar="", help="Print only the result, as JSON.")]
AsCsv = Annotated[
    bool, typer.Option("--csv", metavar="", help="Print only the values and prices, as CSV.")
]


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"trustsolve {trustsolve.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", "-v", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Nonlinear optimization from formulas. Settings are also read from TRUSTSOLVE_<NAME>.

    For Pyomo, AMPL and JuMP, it is also a solver: trustsolve STUB -AMPL [key=value ...]
    """


def _launcher() -> ModuleType:
    if sys.platform == "win32":
        typer.echo("trustsolve: the service needs Linux or macOS; here, use `solve`", err=True)
        raise typer.Exit(1)
    from trustsolve_cli.commands import launch

    return launch


@app.command()
def serve(
    host: Annotated[str | None, typer.Option(help="Listen here.", show_default="127.0.0.1")] = None,
    port: Annotated[
        int | None, typer.Option(help="0 takes a free one.", show_default="8000")
    ] = None,
    workers: Workers = None,
    data_dir: Annotated[
        Path | None, typer.Option(help="For the embedded server.", show_default="trustsolve-data")
    ] = None,
    redis_url: RedisUrl = None,
) -> None:
    """Run the API, workers and, without --redis-url, an embedded Valkey server."""
    _launcher().serve(host=host, port=port, data_dir=data_dir, workers=workers, redis_url=redis_url)


@app.command()
def worker(redis_url: RedisUrl = None, workers: Workers = None) -> None:
    """Run workers alone, on any machine that reaches Redis."""
    _launcher().work(workers=workers, redis_url=redis_url)


@app.command()
def solve(
    file: File = "-",
    method: Annotated[str | None, typer.Option(help="In place of the request's own.")] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="NAME=VALUE", help="A parameter, or options.NAME. May be repeated."
        ),
    ] = None,
    sweep: Annotated[
        str | None,
        typer.Option(
            metavar="NAME=A:B:COUNT", help="Solve for evenly spaced values of a parameter."
        ),
    ] = None,
    plot: Plot = None,
    url: Url = None,
    api_key: ApiKey = None,
    as_json: AsJson = False,
    as_csv: AsCsv = False,
) -> None:
    """Solve a request, showing its iterations. Ctrl-C prints the best point so far.

    \b
    For example, run "trustsolve solve can.yaml --set volume=500" on:
      parameters: {volume: 330}
      variables: {r: {start: 3, lower: 0}, h: {start: 10, lower: 0}}
      minimize: 2*pi*r*(r + h)
      subject_to: pi*r^2*h >= volume

    Exit codes: 0 optimal, 1 failure, 2 invalid request, 3 infeasible,
    4 unbounded, 5 iteration limit, 6 time limit, 7 stalled, 8 undefined,
    130 cancelled.
    """
    from trustsolve_cli import solvers
    from trustsolve_cli.commands import solving

    output, solver = _output(as_json, as_csv), solvers.solver_for(url, api_key)
    read = partial(solving.request_in, file, method, settings or [])
    raise typer.Exit(solving.solve(solver, read, output, sweep, plot))


@app.command()
def fit(
    file: Annotated[str, typer.Argument(help="A CSV file or a workbook; - is standard input.")],
    models: Annotated[list[str], typer.Argument(help="Such as 'y ~ a*exp(-k*t)'.")],
    sigma: Annotated[
        list[str] | None,
        typer.Option(help="Known deviations: a column, formula or number; one for each model."),
    ] = None,
    by: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="Fit each group of rows on its own.")
    ] = None,
    loss: Annotated[
        str | None, typer.Option(help="Against outliers: huber, soft_l1 or cauchy.")
    ] = None,
    starts: Annotated[
        list[str] | None,
        typer.Option("--start", metavar="NAME=VALUE", help="Begin there. May be repeated."),
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="NAME=VALUE", help="Fix a name, or set options.NAME. May be repeated."
        ),
    ] = None,
    plot: Plot = None,
    url: Url = None,
    api_key: ApiKey = None,
    as_json: AsJson = False,
    as_csv: AsCsv = False,
) -> None:
    """Fit a model to a table. Every unknown name in it is fitted, and needs no start.

    For example: trustsolve fit decay.csv 'counts ~ a*exp(-t/tau) + c' --plot fit.png

    The exit codes are those of `solve`.
    """
    from trustsolve_cli import solvers
    from trustsolve_cli.commands import solving
    from trustsolve_cli.inputs.fits import fit_request

    form = {"sigma": sigma[0] if sigma and len(sigma) == 1 else sigma, "by": by, "loss": loss}
    read = partial(fit_request, file, models, form, starts or [], settings or [])
    output, solver = _output(as_json, as_csv), solvers.solver_for(url, api_key)
    raise typer.Exit(solving.solve(solver, read, output, None, plot))


@app.command()
def check(
    file: File = "-",
    as_json: Annotated[
        bool, typer.Option("--json", metavar="", help="Print what POST /check gives.")
    ] = False,
) -> None:
    """Show how a request is read, without solving it. The exit code is 2 if it has a mistake."""
    from trustsolve_cli.commands import describing

    describing.check(file, as_json)


@app.command()
def methods(name: Annotated[str | None, typer.Argument(help="Show its options.")] = None) -> None:
    """List the methods, or the options of one with their defaults."""
    from trustsolve_cli.commands import describing

    describing.methods(name)


@app.command()
def compare(
    source: Annotated[
        str, typer.Argument(help="A JSON or YAML file, or a folder of them; - is standard input.")
    ] = "-",
    methods: Annotated[
        list[str] | None,
        typer.Argument(help="Each as name or name:option=value,option=value.", show_default="all"),
    ] = None,
    option: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="For each method that has it. May be repeated."),
    ] = None,
    plot: Annotated[
        Path | None,
        typer.Option(help="A folder's performance profile.", show_default="FOLDER-profile.svg"),
    ] = None,
    url: Url = None,
    api_key: ApiKey = None,
    as_json: Annotated[
        bool, typer.Option("--json", metavar="", help="Print the results as JSON.")
    ] = False,
    as_csv: Annotated[
        bool, typer.Option("--csv", metavar="", help="Print a row for each run.")
    ] = False,
) -> None:
    """Run several methods on a problem, or on a folder of problems, side by side.

    For example: trustsolve compare examples auto nonmonotone nonmonotone:eta=0

    The exit code is 0 if any run is optimal, and otherwise that of `solve` for the first run.
    """
    # As in a worker: threads that wait for a core would blur the times.
    for name, limit in thread_limits(1).items():
        os.environ.setdefault(name, limit)
    from trustsolve_cli import solvers
    from trustsolve_cli.commands.comparison import command

    output, solver = _output(as_json, as_csv), solvers.solver_for(url, api_key)
    raise typer.Exit(command.compare(solver, source, methods or [], option or [], output, plot))


def _output(as_json: bool, as_csv: bool) -> Literal["text", "json", "csv"]:
    if as_json and as_csv:
        raise typer.BadParameter("give --json or --csv, not both")
    return "json" if as_json else "csv" if as_csv else "text"
