"""`mpr verify`."""

import secrets

import click


@click.command()
@click.option("--all", "everything", is_flag=True, help="Recompute every replicate, which takes a few minutes.")
@click.option("--seed", type=click.IntRange(0), help="Picks the sample of replicates.  [default: a new one each time]")
@click.pass_context
def verify(context: click.Context, everything: bool, seed: int | None) -> None:
    """Check that this installation gives the archived results.

    It recomputes a random sample of the simulation's replicates, with every scenario and method, and the lung tables.
    For each of the paper's tables it says whether they are the same as in the archived run, the same but for rounding,
    or different. The exit status is 1 if any is different, and otherwise 0. It reads no cache and writes no file.
    """
    if everything and seed is not None:
        raise click.UsageError("--seed picks a sample, and --all takes every replicate. Give only one of them.")
    if not everything:
        seed = secrets.randbelow(10**6) if seed is None else seed
        click.echo(f"The sample has seed {seed}. To repeat it: mpr verify --seed {seed}\n")

    from mpr.paper.archive import verification
    from mpr.paper.archive.comparison import Outcome

    report = verification.verify(seed)
    click.echo(report.text())
    context.exit(1 if report.outcome == Outcome.DIFFERENT else 0)
