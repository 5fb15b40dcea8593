"""`mpr reproduce`."""

import os
from pathlib import Path
from typing import Any

import click


def _writable(context: click.Context, parameter: click.Parameter, out: Path) -> Path:
    """Refuse at once a folder that cannot be made. It is not made here, since other options may yet be refused."""
    nearest = next(path for path in (out, *out.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir():
        raise click.BadParameter(f"{str(nearest)!r} is a file, where a folder is needed.")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise click.BadParameter(f"The folder {str(nearest)!r} is not writable.")
    return out


@click.command()
@click.option(
    "--out",
    required=True,
    type=click.Path(file_okay=False, path_type=Path),
    callback=_writable,
    help="The folder to write to.",
)
@click.option("--replicates", type=click.IntRange(2), default=200, show_default=True, help="Fewer give a quick look.")
@click.option("--jobs", type=click.IntRange(1), help="Worker processes.  [default: one a core]")
@click.option("--seed", type=click.IntRange(0), default=0, show_default=True, help="The seed of the simulation study.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster. Its scheduler and workers need mpr.")
@click.option("--lung-data", type=click.Path(path_type=Path), help="The paper's lung-cancer records, if you hold them.")
def reproduce(out: Path, **options: Any) -> None:
    """Recompute the paper's tables and figures, and say whether it holds.

    Finished work is kept in OUT/cache, so a run that is stopped resumes.

    \b
    Example:
      mpr reproduce --out results --replicates 20
    """
    import matplotlib

    matplotlib.use("agg")
    from mpr.paper.reproduce import reproduce as run
    from mpr.paper.settings import Settings

    click.echo(run(Settings(cache=out / "cache", **options), out))
