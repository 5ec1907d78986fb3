"""The command line: arguments and options, handed on to `app/`. Heavy imports wait, so that --help is instant."""

from __future__ import annotations

import atexit
import gc
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click

from reportgen import resources
from reportgen.app.terminal import say
from reportgen.errors import FAILED, REFUSED, ScenarioError, told
from reportgen.language import LANGUAGES, Language
from reportgen.resources import FORMATS, USUAL_FORMATS
from reportgen.text import Text

PATH = click.Path(path_type=Path, readable=False)
language_option = click.option(
    "--language", type=click.Choice(LANGUAGES), help="Of the outputs and messages. Overrides the file's own."
)


def _formats(context: click.Context, option: click.Parameter, text: str) -> list[str]:
    formats = [name.strip().lower() for name in text.split(",")]
    if not set(formats) <= set(FORMATS):
        raise click.BadParameter(f"choose from {', '.join(FORMATS)}, with commas between them.")
    return formats


@contextmanager
def _telling_failure(language: str | None, paths: Sequence[Path] = ()) -> Iterator[None]:
    """One that ends the whole command. It is told in the language chosen, or else in that of the first file."""
    try:
        yield
    except (ScenarioError, OSError) as error:
        from reportgen.app.jobs import language_for_paths

        say(told(error, language_for_paths(paths, language)), err=True)
        sys.exit(REFUSED if isinstance(error, ScenarioError) else FAILED)


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="scenario-reportgen", prog_name="reportgen")
def cli() -> None:
    """Turn a scenario file into a live Excel workbook and an HTML report."""


@cli.command()
@click.argument("paths", nargs=-1, required=True, type=PATH)
@click.option("--out", type=PATH, default="reports", show_default=True, help="The folder for the outputs.")
@click.option(
    "--format",
    "formats",
    default=",".join(USUAL_FORMATS),
    show_default=True,
    callback=_formats,
    help=f"Any of {', '.join(FORMATS)}.",
)
@language_option
@click.option("--jobs", type=click.IntRange(1), help="Processes to use.  [default: all cores, when worth it]")
@click.option("--scheduler", metavar="ADDRESS", help="Send the work to this Dask scheduler.")
@click.option("--watch", is_flag=True, help="Build again whenever a scenario, its model or its data is saved.")
@click.option("--open", "then_open", is_flag=True, help="Open the result.")
def build(paths: tuple[Path, ...], out: Path, watch: bool, then_open: bool, **options: Any) -> None:
    """Solve scenario files, folders of them or workbooks, and write the outputs."""
    from reportgen.app import commands
    from reportgen.app.build import Options

    command = commands.watch if watch else commands.build
    with _telling_failure(options["language"], paths):
        sys.exit(command(paths, out, Options(**options), then_open=then_open))


@cli.command()
@click.argument("paths", nargs=-1, required=True, type=PATH)
@language_option
def check(paths: tuple[Path, ...], language: str | None) -> None:
    """Show how each cell was understood, or what is wrong. Solves nothing."""
    from reportgen.app import commands

    sys.exit(commands.check(paths, language))


@cli.command()
@click.argument("name", metavar="MODEL_OR_EXAMPLE")
@click.option(
    "--out", type=PATH, help="The file to write, ending in .csv or .xlsx, or its folder.  [default: NAME.csv]"
)
@click.option("--format", "ending", type=click.Choice(["csv", "xlsx"]), help="A workbook is safe from every locale.")
@language_option
def new(name: str, out: Path | None, ending: str | None, language: str | None) -> None:
    """Write a filled-in scenario file to start from."""
    from reportgen.app.starters import write_starter

    in_language = Language(language or "en")
    with _telling_failure(language):
        paths = write_starter(name, out, ending, in_language.code)
    for path in paths:
        say(in_language(Text("Wrote {file}", file=str(path))))
    say(in_language(Text("Edit it, then run: reportgen build {file}", file=str(paths[0]))))


@cli.command("list")
def list_() -> None:
    """List the built-in models and the examples."""
    for heading, folder in (("Models", resources.MODELS), ("Examples", resources.EXAMPLES)):
        say(heading)
        for name in resources.names_in(folder):
            say(f"  {name:<20}{resources.title_of(folder / f'{name}.csv')}")


@cli.command()
@click.argument("path", type=PATH)
@click.option(
    "--to",
    "recipients",
    multiple=True,
    required=True,
    metavar="ADDRESS",
    help="Repeat it, or separate addresses with commas.",
)
@click.option(
    "--from", "sender", envvar="REPORTGEN_FROM", show_envvar=True, metavar="ADDRESS", help="[default: the user name]"
)
@click.option(
    "--server", envvar="REPORTGEN_SMTP_SERVER", show_envvar=True, required=True, metavar="HOST", help="The SMTP server."
)
@click.option(
    "--port",
    envvar="REPORTGEN_SMTP_PORT",
    show_envvar=True,
    type=click.IntRange(1, 65535),
    help="[default: 587, 465 or 25, by security]",
)
@click.option(
    "--security",
    envvar="REPORTGEN_SMTP_SECURITY",
    show_envvar=True,
    type=click.Choice(["starttls", "tls", "none"]),
    help="[default: starttls; tls on port 465]",
)
@click.option(
    "--user",
    envvar="REPORTGEN_SMTP_USER",
    show_envvar=True,
    help="The password is read from REPORTGEN_SMTP_PASSWORD, or asked for.",
)
@click.option(
    "--ca-file",
    envvar="REPORTGEN_SMTP_CA_FILE",
    show_envvar=True,
    type=PATH,
    help="Certificates to trust instead of the system's.",
)
@click.option(
    "--timeout",
    type=click.FloatRange(0, 3600, min_open=True),
    default=30,
    show_default=True,
    help="Seconds to wait for the server.",
)
@language_option
def send(path: Path, recipients: tuple[str, ...], sender: str | None, language: str | None, **server: Any) -> None:
    """Build a scenario file, or take a built .eml, and send it by e-mail."""
    from reportgen.app import commands
    from reportgen.app.mail.account import Account
    from reportgen.app.mail.envelope import envelope_of

    account = Account(**server)
    with _telling_failure(language, [path]):
        envelope = envelope_of(sender or account.user, recipients)
        password = _password_of(account.user, language, path)
        account.require_safe(password)  # Before the wait for a build.
    is_draft = path.suffix.lower() == ".eml"
    if is_draft and language:
        raise click.BadParameter("a draft is sent as it is. Build it again in that language.", param_hint="--language")
    if not is_draft and path.is_dir():
        raise click.BadParameter("send takes one file, not a folder.", param_hint="PATH")
    with _telling_failure(language, [path]):
        sys.exit(commands.send(path, language, envelope, account, password))


def _password_of(user: str | None, language: str | None, path: Path) -> str | None:
    from reportgen.app.jobs import language_for_paths

    password = os.environ.get("REPORTGEN_SMTP_PASSWORD")
    if user and not password and sys.stdin.isatty():
        prompt = language_for_paths([path], language)(Text("Password for {user}", user=user))
        return str(click.prompt(prompt, hide_input=True, err=True))
    return password


def main() -> None:
    # Our matrices are small: BLAS's own threads only get in the way of our processes.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(50_000)  # By default, a sixth of a short build goes on searching the libraries for garbage.
    atexit.register(gc.freeze)  # And more on the way out.
    try:
        cli(prog_name="reportgen")
    except OSError as error:
        say(str(error), err=True)
        sys.exit(FAILED)
