"""`python -m mpr`, as a process of its own."""

import os
import signal
import subprocess
import sys

import pytest

import mpr


def python(*arguments, **environment):
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True, env=os.environ | environment)


@pytest.mark.parametrize("command", [[], ["fit"], ["select"], ["stepwise"], ["reproduce"]], ids=str)
def test_help_has_an_example_and_imports_nothing_heavy(command):
    process = python("-X", "importtime", "-m", "mpr", *command, "--help")
    imported = {line.rpartition("|")[2].strip() for line in process.stderr.splitlines()}
    assert process.returncode == 0
    assert "Example" in process.stdout
    assert "click" in imported
    assert not imported & {"pandas", "numba", "numpy", "scipy", "matplotlib"}


def test_version():
    assert python("-m", "mpr", "--version").stdout == f"mpr, version {mpr.__version__}\n"


def test_a_terminal_that_cannot_show_a_name_still_gets_the_table(veteran, tmp_path):
    veteran[["months", "status", "karno"]].rename(columns={"karno": "体重"}).to_csv(tmp_path / "trial.csv", index=False)
    arguments = ["fit", tmp_path / "trial.csv", "--time", "months", "--event", "status"]
    process = python("-m", "mpr", *arguments, PYTHONIOENCODING="cp1252")
    assert process.returncode == 0
    assert r"\u4f53\u91cd" in process.stdout


def test_an_error_has_no_traceback(tmp_path):
    process = python("-m", "mpr", "fit", tmp_path / "absent.csv", "--time", "t", "--event", "d")
    assert (process.returncode, process.stdout) == (1, "")
    assert process.stderr == f"Error: Cannot read {tmp_path / 'absent.csv'}: There is no such file.\n"


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send Ctrl-C to one process.")
def test_ctrl_c_ends_a_long_run_with_no_traceback_and_no_report(veteran, tmp_path):
    veteran.assign(karno=veteran.karno.shift()).to_csv(tmp_path / "trial.csv", index=False)
    line = "-m mpr select trial.csv --time months --event status --scale karno --bootstrap 100000 --report out.html"
    with subprocess.Popen(
        [sys.executable, *line.split()],
        cwd=tmp_path,
        text=True,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job inherits "ignore"
    ) as process:
        try:
            assert "Dropped 1 of 137" in process.stderr.readline()  # the work has begun
            process.send_signal(signal.SIGINT)
            output, errors = process.communicate(timeout=60)
        finally:
            process.kill()
    assert process.returncode in (-signal.SIGINT, 130)
    assert (output, "Traceback" in errors) == ("", False)
    assert os.listdir(tmp_path) == ["trial.csv"]
