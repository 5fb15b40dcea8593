"""`mpr reproduce` from end to end. The lung records that it is given are synthetic."""

import base64
import hashlib
import json
import re
import shutil
import socket
from importlib.metadata import version

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from matplotlib.figure import Figure
from matplotlib.text import Text

import mpr
from mpr.cli import main
from mpr.model.datasets import data_path
from mpr.paper.archive import __main__ as making
from mpr.paper.archive import files, verification
from mpr.paper.archive.comparison import Outcome
from mpr.paper.lung.analysis import stand_in
from mpr.paper.simulation import claims, rows

LUNG_TABLES = (4, 5, 12, 13)
KEYS = ["table", "censoring", "n", "penalty", "tuning", "component", "index", "metric"]


def reproduce(out, *options):
    arguments = ["reproduce", "--out", out, "--replicates", 3, "--jobs", 1, *options]
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def run_noting_figures(out, *options):
    """The verdict printed, and the words in each figure."""
    words, save = {}, Figure.savefig

    def noting(figure, path):
        words[path.stem] = " ".join(text.get_text() for text in figure.findobj(Text))
        save(figure, path)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Figure, "savefig", noting)
        result = reproduce(out, *options)
    assert result.exit_code == 0, result.output
    assert "Warning" not in result.stderr
    return {"out": out, "printed": result.stdout, "figures": words}


@pytest.fixture(scope="module")
def usual(study, tmp_path_factory):
    out = tmp_path_factory.mktemp("usual")
    shutil.copytree(study.settings.cache, out / "cache")
    return run_noting_figures(out)


@pytest.fixture(scope="module")
def records(synthetic_records, tmp_path_factory):
    path = tmp_path_factory.mktemp("private") / "registry.csv"
    synthetic_records.assign(patient=[f"patient-{row}" for row in synthetic_records.index]).to_csv(path, index=False)
    return path


@pytest.fixture(scope="module")
def on_records(usual, records, tmp_path_factory):
    """Over an earlier run's output, as someone who later gets the records would have it."""
    out = shutil.copytree(usual["out"], tmp_path_factory.mktemp("original") / "out")
    return run_noting_figures(out, "--lung-data", records)


def test_simulation_csv_has_each_published_cell_under_each_design(usual, study):
    cells = pd.read_csv(usual["out"] / "simulation.csv", dtype={"index": str}, keep_default_na=False)
    assert list(cells) == ["design", *KEYS, "published", "value", "mc_se", "agrees"]
    assert cells["design"].value_counts().to_dict() == {"written": 1440, "inferred": 1440}
    assert not cells.duplicated(["design", *KEYS]).any()
    assert ((cells["index"] == "") == cells["table"].isin([1, 6])).all()
    assert cells["agrees"].dtype == bool
    np.testing.assert_allclose(cells[["value", "mc_se"]], study.cells[["value", "mc_se"]], atol=1e-14)

    printed = {}
    for name, metrics in (("selection", ["C", "IC", "PT", "MSE"]), ("inference", ["estimate", "SE", "SEE", "CP"])):
        for row in pd.read_csv(data_path(f"published/{name}.csv"), dtype={"index": str}).to_dict("records"):
            printed |= {(*(row.get(key, "") for key in KEYS[:-1]), metric): row[metric] for metric in metrics}
    for _, some in cells.groupby("design"):
        assert some.set_index(KEYS)["published"].to_dict() == printed


def test_scad_notch_csv_has_scads_cells_in_the_same_columns(usual):
    notched, cells = (pd.read_csv(usual["out"] / f"{name}.csv") for name in ("scad_notch", "simulation"))
    scad = cells.query("design == 'inferred' and penalty == 'scad'").reset_index(drop=True)
    assert list(notched) == list(cells)
    pd.testing.assert_frame_equal(notched[["design", *KEYS, "published"]], scad[["design", *KEYS, "published"]])


def test_all_13_tables_and_2_figures_are_written_and_shown(usual):
    out = usual["out"]
    page = (out / "index.html").read_text("utf-8")
    for number in range(1, 14):
        for suffix in ("_synthetic", "_veteran", "_ncctg") if number in LUNG_TABLES else ("",):
            assert len(pd.read_csv(out / f"tables/table_{number}{suffix}.csv")) >= 18
            assert f'download="table_{number}{suffix}.csv"' in page
        assert f"<strong>Table {number}. " in page
    assert f"Made by mpr {mpr.__version__} (commit " in page
    shown = re.findall(r'<img src="(.*?)"', page)
    assert {"figures/figure_1_synthetic.png", "figures/figure_2_synthetic.png"} <= set(shown)
    assert all(plt.imread(out / name)[..., :3].std() > 0.05 for name in shown)


def test_the_verdict_gives_the_agreement_and_says_that_the_run_is_quick(usual, study):
    verdict = (usual["out"] / "verdict.md").read_text("utf-8")
    assert usual["printed"].startswith(verdict)
    for part in (
        f"{study.agreement('written'):.1%} agree",
        "a quick run",
        "All 216 analyses",
        "no clinical conclusion",
    ):
        assert part in " ".join(verdict.split())


def test_the_record_has_seed_versions_hardware_data_and_time(usual):
    record = json.loads((usual["out"] / "record.json").read_text("utf-8"))
    assert record["settings"] == {"seed": 0, "replicates": 3}
    assert record["versions"]["numba"] == version("numba")
    assert record["hardware"]["cores"] >= 1
    assert record["sha256"]["veteran.csv"] == hashlib.sha256(data_path("veteran.csv").read_bytes()).hexdigest()
    assert set(record["seconds"]) == {"this_run", "all_selections"}


def lung_outputs(run, cohort):
    """The words of each table and figure of one cohort."""
    tables = re.split('(?=<div class="mpr-table)', (run["out"] / "index.html").read_text("utf-8"))
    shown = [table.split("</p></div>")[0] for table in tables if f'_{cohort}.csv"' in table]
    return shown + [words for name, words in run["figures"].items() if name.endswith(cohort)]


def test_every_table_and_figure_of_the_stand_in_says_synthetic(usual):
    outputs = lung_outputs(usual, "synthetic")
    assert len(outputs) >= 6
    assert all("(synthetic stand-in)" in words for words in outputs)
    for number in LUNG_TABLES:
        assert "synthetic" in (usual["out"] / f"tables/table_{number}_synthetic.csv").read_text("utf-8")


def test_with_the_records_the_synthetic_labels_go(usual, on_records):
    outputs = lung_outputs(on_records, "original")
    assert len(outputs) == len(lung_outputs(usual, "synthetic"))
    outputs += [path.read_text("utf-8") for path in on_records["out"].glob("tables/*_original.csv")]
    outputs.append(on_records["printed"].split("\n\n")[-2])
    assert "records given" in outputs[-1]
    assert not [words for words in outputs if re.search("synthetic|stand-in", words, re.IGNORECASE)]
    assert not list(on_records["out"].rglob("*synthetic*"))


def test_the_records_are_what_is_analysed(on_records, synthetic_records, records):
    table = pd.read_csv(on_records["out"] / "tables/table_5_original.csv")
    ours = table.query("method == 'No penalty' and source == 'tuned λ'")
    np.testing.assert_allclose(ours["se"], stand_in(synthetic_records).mle.se, rtol=1e-5)
    assert not np.allclose(ours["se"], stand_in().mle.se, rtol=1e-2)
    assert hashlib.sha256(records.read_bytes()).hexdigest() in (on_records["out"] / "record.json").read_text()


def leaks(text, patients):
    """The identifiers, rows of levels and late times in a text. An early time could equal a coefficient by chance."""
    text += "".join(base64.b64decode(code).decode() for code in re.findall(r'base64,(.*?)"', text))
    numbers = np.array(re.findall(r"\d+\.\d{4,}", text), float)
    late = patients.loc[patients["time"] > 8, "time"].to_numpy()
    rows = patients.iloc[:, 2:].astype(str).agg(",".join, axis=1)
    return {
        "identifiers": re.findall(r"patient-\d+", text),
        "rows": [row for row in rows if row in text],
        "times": [number for number in numbers[numbers > 8] if np.abs(late - number).min() < 1e-9],
    }


def test_no_patient_appears_in_the_output_or_the_cache(usual, on_records, records, synthetic_records):
    assert all(leaks(records.read_text(), synthetic_records).values())  # the search can find them

    before, after = (
        {path.relative_to(run["out"]): path.read_bytes() for path in run["out"].rglob("*") if path.is_file()}
        for run in (usual, on_records)
    )
    changed = {path: content for path, content in after.items() if before.get(path) != content}
    assert {path.suffix for path in changed} == {".csv", ".html", ".json", ".md", ".png"}  # so no entry of the cache
    texts = [content.decode() for path, content in changed.items() if path.suffix != ".png"]
    text = "\n".join([*texts, on_records["printed"], *on_records["figures"].values()])
    assert leaks(text, synthetic_records) == {"identifiers": [], "rows": [], "times": []}
    assert records.name not in text
    assert list(records.parent.iterdir()) == [records]


def assert_one_message(result, *parts):
    assert result.exit_code != 0
    assert result.stdout == ""
    assert result.stderr.count("Error: ") == 1
    assert "Traceback" not in result.stderr
    assert all(part in result.stderr for part in parts), result.stderr


@pytest.mark.parametrize(
    ("option", "value"), [("--replicates", 1), ("--replicates", "all"), ("--jobs", 0), ("--seed", -1)]
)
def test_a_bad_number_names_its_option(tmp_path, option, value):
    assert_one_message(reproduce(tmp_path, option, value), option)


@pytest.mark.parametrize("out", ["file", "file/below/that"])
def test_a_file_in_the_way_of_the_output(tmp_path, out):
    (tmp_path / "file").touch()
    assert_one_message(reproduce(tmp_path / out), "--out", "file")


def test_a_folder_that_may_not_be_written_to(tmp_path, monkeypatch):
    monkeypatch.setattr("os.access", lambda path, mode: path != tmp_path)  # permissions do not bind an administrator
    assert_one_message(reproduce(tmp_path / "new"), "--out", "not writable")


def test_wrong_records_are_refused_before_anything_is_written(tmp_path):
    assert_one_message(reproduce(tmp_path / "out", "--lung-data", tmp_path / "absent.csv"), "absent.csv")
    assert_one_message(reproduce(tmp_path / "out", "--lung-data", data_path("veteran.csv")), "'albumen'", "'karno'")
    assert not (tmp_path / "out").exists()


def test_a_scheduler_that_does_not_answer(tmp_path, monkeypatch):
    monkeypatch.setattr("mpr.paper.running.cluster.CONNECT_SECONDS", 0.5)
    with socket.socket() as reserved:  # bound but not listening, so the port is ours and closed
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        assert_one_message(reproduce(tmp_path, "--scheduler", address), "Cannot reach", address)


def test_a_run_makes_an_archive_that_it_agrees_with(usual, study, tmp_path):
    making.write(tmp_path, usual["out"])
    archive = files.read(tmp_path)
    assert verification.compare(archive, rows.frame(study.results), stand_in()).outcome == Outcome.SAME


def test_the_verdict_has_a_line_for_each_claim(usual):
    lines = re.findall(r"(?m)^- .*\(\d+ of \d+\): (.*)", (usual["out"] / "verdict.md").read_text("utf-8"))
    assert lines == [claim.statement for claim in claims.SELECTION + claims.INFERENCE]
