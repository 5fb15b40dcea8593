"""`mpr verify` passes on this package and its archive, and fails when either is changed."""

import gzip
import importlib
import json
import re
import shutil
from dataclasses import replace
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from mpr.cli import main
from mpr.kernel import penalties
from mpr.paper.archive import __main__ as making
from mpr.paper.archive import comparison, files, streams, verification
from mpr.paper.archive.comparison import Outcome
from mpr.paper.lung.analysis import stand_in
from mpr.paper.methods import SIX
from mpr.paper.running.cache import Cache
from mpr.paper.simulation import design, rows
from mpr.paper.simulation.study import SCENARIOS

SIMULATION, SCAD = {1, 3, 6, 7, 8, 9, 10, 11}, {1, 6, 10, 11}


@pytest.fixture(scope="module")
def archive():
    return files.read(files.FOLDER)


@pytest.fixture(scope="module")
def lung():
    return stand_in()


@pytest.fixture
def verify(monkeypatch):
    """The command, in this process and on one replicate of each scenario."""
    monkeypatch.setattr(verification, "SAMPLE", 1)

    def run(*options):
        with joblib.parallel_config(backend="sequential"):
            return CliRunner().invoke(main, ["verify", *options], catch_exceptions=False)

    return run


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A copy of the archive, which the command reads in place of the real one."""
    copy = shutil.copytree(files.FOLDER, tmp_path / "archive")
    monkeypatch.setattr(files, "FOLDER", copy)
    return copy


def different(output):
    return {int(number) for number in re.findall(r"(?m)^Table +(\d+): DIFFERENT", output)}


def edit(path, change):
    content = change(files.text(path)).encode()
    path.write_bytes(gzip.compress(content, 1) if path.suffix == ".gz" else content)


def test_it_passes_with_no_cache_and_whatever_the_wording_or_the_environment(verify, folder, monkeypatch):
    monkeypatch.setattr(Cache, "__init__", lambda *_: pytest.fail("It used the cache."))
    monkeypatch.setattr("mpr.paper.lung.tables._title", lambda method: f"Reworded {method.title}")
    monkeypatch.setenv("MPR_SEED", "7")
    edit(folder / files.VERDICT, str.upper)
    edit(folder / files.TABLES[1], lambda text: text.replace("\n", "\r\n"))
    result = verify()
    assert result.exit_code == 0, result.output
    assert re.search(r"mpr verify --seed \d+", result.stdout)
    assert len(re.findall(r"(?m)^Table +\d+: the same", result.stdout)) == 12
    assert "Table  2: not compared" in result.stdout
    assert "random streams" not in result.stdout
    assert "100%" in result.stderr


def test_another_constant_in_scad_fails(verify, tmp_path, monkeypatch):
    """Only the changed penalty is compiled, since the solver reaches it through a pointer."""
    source, count = re.subn(r"(?m)^(SCAD_A\b.*= )3\.7", r"\g<1>3.69", Path(penalties.__file__).read_text("utf-8"))
    assert count == 1
    (tmp_path / "changed_penalties.py").write_text(source, "utf-8")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(penalties.PENALTIES, "scad", importlib.import_module("changed_penalties").PENALTIES["scad"])
    result = verify("--seed", "0")
    assert result.exit_code == 1
    assert SCAD | {12, 13} <= different(result.stdout) <= SCAD | {4, 12, 13}
    assert re.search(r"SCAD, one λ, written design, .* in the rerun, and .* in the archive", result.stdout)


def test_another_correlation_in_the_design_fails(verify, monkeypatch):
    monkeypatch.setattr(design, "RHO", 0.499)
    monkeypatch.setattr(design, "censoring_rate", design.censoring_rate.__wrapped__)  # keep these out of its cache
    result = verify("--seed", "0")
    assert result.exit_code == 1
    assert different(result.stdout) == SIMULATION
    assert "random streams" not in result.stdout


def test_another_number_in_an_archived_table_fails(verify, folder):
    edit(folder / files.TABLES[3], lambda text: text.replace("-1.44814", "-1.44914"))
    edit(folder / files.TABLES[4], lambda text: text.replace("β", "α", 1))
    result = verify("--seed", "0")
    assert result.exit_code == 1
    assert different(result.stdout) == {3, 4}
    assert "value is -1.44814 from the archived replicates, and -1.44914 in the archive" in result.stdout
    assert "has been altered" in result.stdout


def test_another_number_in_an_archived_replicate_fails_though_the_sample_misses_it(archive, lung):
    replicates = archive.replicates.copy()
    replicates.loc[0, "scale_1"] += 0.01
    report = verification.compare(archive._replace(replicates=replicates), replicates[1:2], lung)
    assert different(report.text()) == {8}


def test_a_change_too_small_for_any_table_fails_by_the_checksum(folder, lung):
    edit(folder / files.REPLICATES, lambda text: text.replace("-1.4807028", "-1.4807029", 1))
    archive = files.read(folder)
    report = verification.compare(archive, archive.replicates[1:2], lung)
    assert (report.outcome, archive.altered) == (Outcome.DIFFERENT, [files.REPLICATES])


@pytest.mark.parametrize(
    ("shift", "outcome"),
    [
        (0, Outcome.SAME),
        (comparison.TOLERANCE / 2, Outcome.ROUNDING),
        (comparison.TOLERANCE * 2, Outcome.DIFFERENT),
        (np.nan, Outcome.DIFFERENT),
    ],
)
def test_the_three_outcomes(archive, shift, outcome):
    rerun = archive.replicates[:3].assign(se_shape_1=lambda some: some["se_shape_1"] + shift, seconds=99)
    found = comparison.of_replicates(archive.replicates, rerun)
    assert [one.outcome for one in found] == [outcome] * (3 if outcome else 0)


def test_changed_random_streams_are_named(archive, lung, monkeypatch):
    monkeypatch.setattr(np.random, "default_rng", lambda seed: np.random.Generator(np.random.PCG64DXSM(seed)))
    assert streams.changed(archive.random_streams) == list(archive.random_streams)
    monkeypatch.undo()
    other = archive._replace(random_streams=archive.random_streams | {"standard_normal": 0.001})
    text = " ".join(verification.compare(other, archive.replicates[:1], lung).text().split())
    assert re.search(r"random streams have changed.* in 'standard_normal'\..* install numpy==\d", text)


@pytest.mark.parametrize(
    ("name", "damage"),
    [
        (files.REPLICATES, Path.unlink),
        (files.REPLICATES, lambda path: path.write_bytes(path.read_bytes()[:5000])),
        (files.REPLICATES, lambda path: path.write_text("not compressed")),
        (files.REPLICATES, lambda path: edit(path, lambda text: text[: text.index("inferred")])),
        (files.REPLICATES, lambda path: edit(path, lambda text: text.replace("-1.4807028", "words", 1))),
        (files.RECORD, lambda path: shutil.rmtree(path.parent)),
        (files.RECORD, lambda path: path.write_text("{")),
        (files.RECORD, lambda path: path.write_text("{}")),
        (files.RECORD, lambda path: path.write_text("[]")),
        (files.TABLES[5], lambda path: path.write_text("")),
        (files.TABLES[5], lambda path: path.write_bytes(b"\xff\xfe")),
    ],
)
def test_a_missing_or_damaged_archive_is_one_clear_error(verify, folder, name, damage):
    damage(folder / name)
    result = verify()
    assert result.exit_code == 1
    assert result.stderr.startswith("Error: The archived run")
    assert str(folder / name) in result.stderr
    assert "Install mpr again" in result.stderr


def test_a_sample_covers_everything_and_its_seed_repeats_it(archive):
    first, again, other, whole = (verification.batches(archive, seed) for seed in (1, 1, 2, None))
    assert first == again != other
    for batches, count in ((first, verification.SAMPLE), (whole, 200)):
        drawn = {(batch.scenario, replicate) for batch in batches for replicate in batch.replicates}
        assert pd.Series([scenario for scenario, _ in drawn]).value_counts().to_dict() == dict.fromkeys(
            SCENARIOS, count
        )
        assert {(batch.seed, batch.methods) for batch in batches} == {(0, SIX)}


def test_a_seed_with_all_is_refused(verify):
    assert verify("--all", "--seed", "1").exit_code == 2


def test_a_full_build_is_compared(archive, monkeypatch):
    built = archive.replicates.copy()
    built.loc[0, "scale_1"] += 0.01
    monkeypatch.setattr("mpr.paper.simulation.study.simulate", lambda *_: rows.results(built))
    table = verification.of_build(archive.settings)
    assert table.title == "The rerun and the archive are different."
    assert table.data.loc[table.data["this build is"] == "DIFFERENT", "table"].tolist() == ["Table 1", "Table 8"]


@pytest.mark.parametrize(
    ("other", "reason"),
    [({"seed": 1}, "seed is 1"), ({"replicates": 20}, "20 replicates"), ({"lung_data": Path("x")}, "real lung-cancer")],
)
def test_another_build_is_not_comparable(archive, other, reason):
    assert re.search(f"not comparable.*{reason}", verification.of_build(replace(archive.settings, **other)))


def test_the_archive_is_small_from_a_clean_commit_and_described(archive):
    assert sum(path.stat().st_size for path in files.FOLDER.rglob("*") if path.is_file()) < 3.25e6
    assert re.fullmatch("[0-9a-f]+", json.loads(files.text(files.FOLDER / files.RECORD))["versions"]["commit"])
    description = files.text(files.FOLDER / "README.md")
    for column in archive.replicates:
        assert f"`{column}`" in description or column in rows.ESTIMATES + rows.ERRORS


@pytest.mark.parametrize("commit", [None, "0123456789ab-modified"])
def test_no_archive_is_made_from_uncommitted_code(monkeypatch, folder, commit):
    monkeypatch.setattr("mpr.version.commit", lambda: commit)
    with pytest.raises(SystemExit, match="no uncommitted changes"):
        making.main()
