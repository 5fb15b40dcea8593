"""The first release's README example and chapters, taken from git and run against today's package.

They are slow and need the history, so pytest runs this file only when it is named, as the session `release` does.
"""

import ast
import os
import pkgutil
import re
import subprocess
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

RELEASE = "6da8d30"
EVAL = r"\{eval\}`([^`]*)`"
CELL = r"^```\{code-cell\}.*?\n(---\n.*?\n---\n|(?::[^\n]*\n)*)(.*?)^```"  # its options, and its code

# An old call may be given new advice.
pytestmark = pytest.mark.filterwarnings("ignore::mpr.DataWarning")


def git(*arguments):
    done = subprocess.run(["git", *arguments], cwd=Path(__file__).parent.parent.parent, capture_output=True)
    assert not done.returncode, f"This needs a git clone with its whole history. {done.stderr.decode()}"
    return done.stdout.decode()


def released(path):
    return git("show", f"{RELEASE}:{path}")


CHAPTERS = [line.partition(":")[2] for line in git("grep", "-l", "^kernelspec", RELEASE, "--", "book").split()]


@pytest.fixture(autouse=True)
def _quick_and_elsewhere(monkeypatch, tmp_path, tmp_path_factory):
    monkeypatch.chdir(tmp_path)
    settings = {"MPR_REPLICATES": "2", "MPR_JOBS": "1", "MPR_CACHE": str(tmp_path_factory.getbasetemp() / "cache")}
    for name, value in (settings | {"PATH": os.environ["PATH"]}).items():  # a chapter changes PATH
        monkeypatch.setenv(name, value)
    plt.switch_backend("agg")


def run_cell(code, names):
    """As a notebook does: the last expression is shown, and figures are drawn. But a command that fails is an error."""
    if code.startswith("!"):
        assert subprocess.run(code[1:], shell=True, check=True, stdout=subprocess.PIPE).stdout
        return
    tree = ast.parse(code)
    last = tree.body.pop().value if isinstance(tree.body[-1], ast.Expr) else ast.parse("None", mode="eval").body
    exec(compile(tree, "<cell>", "exec"), names)
    shown = eval(compile(ast.Expression(last), "<cell>", "eval"), names)
    getattr(shown, "_repr_html_", shown.__repr__)()
    for number in plt.get_fignums():
        plt.figure(number).draw_without_rendering()
    plt.close("all")


def test_the_readmes_example_runs(capsys):
    (example,) = re.findall(r"(?s)```python\n(.*?)```", released("README.md"))
    exec(example, {})
    assert "karno" in capsys.readouterr().out


@pytest.mark.parametrize("chapter", CHAPTERS)
def test_a_chapter_runs_with_the_numbers_in_its_prose(chapter):
    text, names = released(chapter), {}
    found = re.findall(f"(?ms){CELL}|{EVAL}", text)
    pieces = [piece for options, code, prose in found for piece in (code or prose, *re.findall(EVAL, options))]
    assert len(pieces) == text.count("{code-cell}") + text.count("{eval}") > 0
    for piece in pieces:
        run_cell(piece.strip(), names)


def test_every_name_in_the_api_reference_exists():
    names = re.findall(r"\.\. auto\w+:: ([\w.]+)", released("book/reference/api.md"))
    assert names
    for name in names:
        pkgutil.resolve_name(name)
