"""`python -m mpr.paper.archive` runs the whole reproduction afresh, and writes the archive from it."""

import json
import shutil
import sys
import tempfile
from pathlib import Path

import matplotlib

from mpr import version
from mpr.paper.archive import files, streams
from mpr.paper.reproduce import reproduce
from mpr.paper.settings import Settings


def write(folder: Path, run: Path) -> None:
    """Keep in `folder` the parts of a run of `mpr reproduce` that make an archive."""
    (folder / "tables").mkdir(parents=True, exist_ok=True)
    for name in (*files.CHECKED, files.VERDICT):
        shutil.copyfile(run / name, folder / name)
    record = json.loads((run / files.RECORD).read_text("utf-8"))
    record["random_streams"] = streams.probe()
    record["archive_sha256"] = {name: files.checksum(files.text(folder / name)) for name in files.CHECKED}
    (folder / files.RECORD).write_text(json.dumps(record, indent=2) + "\n", "utf-8")


def main() -> None:
    commit = version.commit()
    if commit is None or commit.endswith("-modified"):
        sys.exit("The archive records the commit that made it. Run this in a clone with no uncommitted changes.")
    matplotlib.use("agg")
    with tempfile.TemporaryDirectory() as run:
        reproduce(Settings(cache=Path(run, "cache")), Path(run))
        write(files.FOLDER, Path(run))
    print(f"Wrote the run of commit {commit} to {files.FOLDER}")


if __name__ == "__main__":
    main()
