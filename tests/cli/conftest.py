import shlex

import pytest
from click.testing import CliRunner

from mpr.cli import main


@pytest.fixture
def run(veteran, tmp_path, monkeypatch):
    """Run a command line in a folder where trial.csv holds `data`: by default, some of the veteran data."""
    monkeypatch.chdir(tmp_path)

    def invoke(line, data=None, stdin=None):
        data = veteran[["months", "status", "trt", "celltype", "karno"]] if data is None else data
        data.to_csv("trial.csv", index=False)
        return CliRunner().invoke(main, shlex.split(line), stdin, catch_exceptions=False)

    return invoke
