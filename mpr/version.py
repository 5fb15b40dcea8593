"""Which mpr this is: its version, and the commit that it was made from.

The build backend runs this file by itself, so it imports only the standard library.
"""

import os
import re
import subprocess
from pathlib import Path

__version__ = "0.2.0"

#: In a checkout, the repository. Once installed, the folder that holds the package.
ROOT = Path(__file__).resolve().parents[1]
#: Holds the commit in a wheel, an sdist or a `git archive`, and only a placeholder in a checkout.
STAMP = "mpr/commit.txt"
DIGITS = 12
#: A new file in one of these can change a result. One elsewhere is the user's own, such as a report.
SOURCES = ("mpr", "data", "book", "benchmarks")


def describe() -> str:
    """Such as "0.2.0 (commit 0123456789ab)"."""
    return f"{__version__} (commit {commit() or 'unknown'})"


def commit(root: Path = ROOT) -> str | None:
    """The commit's first digits, followed by "-modified" if the files differed from it. None if it is not known."""
    return _stamped(root) or _checked_out(root)


def _stamped(root: Path) -> str | None:
    found = re.fullmatch(r"([0-9a-f]+)(-modified)?\s*", _text(root / STAMP))
    if not found:
        return None
    return found[1][:DIGITS] + (found[2] or "")


def _checked_out(root: Path) -> str | None:
    # A copy of the package may lie in someone else's repository, whose commits say nothing about it.
    if not re.search(r'(?m)^name = "mpr-survival"', _text(root / "pyproject.toml")) or not (root / ".git").exists():
        return None
    try:
        head = _git(root, "rev-parse", "--verify", "HEAD")[:DIGITS]
        changed = _git(root, "status", "--porcelain", "--untracked-files=no")
        added = _git(root, "ls-files", "--others", "--exclude-standard", "--", *SOURCES)
    except (OSError, subprocess.CalledProcessError):  # git is not installed, or nothing is committed
        return None
    return f"{head}-modified" if changed or added else head


def _git(root: Path, *arguments: str) -> str:
    # Naming the repository keeps git from searching the folders above. GIT_INDEX_FILE and its kin may name another's.
    command = ["git", "--no-optional-locks", "--git-dir=.git", "--work-tree=.", *arguments]
    environment = {name: value for name, value in os.environ.items() if not name.startswith("GIT_")}
    return subprocess.run(command, cwd=root, env=environment, capture_output=True, check=True).stdout.decode("latin-1")


def _text(path: Path) -> str:
    try:
        return path.read_text("utf-8", errors="replace")
    except OSError:
        return ""
