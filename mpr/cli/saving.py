"""Writing a report so that no failure damages an earlier one, or any other file."""

import os
import shutil
import uuid
from pathlib import Path

import click


def check_target(path: Path, inputs: list[Path | None]) -> None:
    """Refuse, before the work, a place where the report cannot or should not go."""
    target = _resolved(path)
    problem = None
    if str(path) == "-" or (target.exists() and not target.is_file()):
        problem = "must be a file, such as report.html"
    elif not target.parent.is_dir():
        problem = "is in a folder that does not exist"
    elif not all(os.access(place, os.W_OK) for place in (target.parent, target) if place.exists()):
        problem = "is not writable"
    elif target.exists():
        if any(_resolved(file).exists() and target.samefile(_resolved(file)) for file in inputs if file):
            problem = "holds the data"
        elif target.suffix.lower() not in (".html", ".htm"):
            problem = "exists, and only a file whose name ends in .html is replaced"
    if problem:
        raise click.BadParameter(f"{str(path)!r} {problem}.", param_hint="--report")


def replace(path: Path, text: str) -> None:
    target = _resolved(path)
    draft = target.with_name(f".{uuid.uuid4().hex}.part")
    try:
        with draft.open("x", encoding="utf-8", errors="backslashreplace", newline="\n") as file:
            if target.exists():
                shutil.copymode(target, draft)
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        raise OSError(f"Cannot write {path}: {error.strerror or error}. Any earlier report is unchanged.") from None
    finally:
        draft.unlink(missing_ok=True)


def _resolved(path: Path) -> Path:
    return Path(os.path.realpath(os.path.expanduser(path)))
