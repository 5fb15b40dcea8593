"""The flags take a labelled value by its code, in the first file and in a second."""

from pathlib import Path

import pandas as pd
import pyreadstat

CLEAN = pd.read_csv(Path(__file__).parents[1] / "cases" / "relapse.csv")


def test_a_missing_code_is_blanked_behind_its_label_in_a_second_file(run):
    labels = {"status": {0: "No relapse", 1: "Relapse"}, "arm": {1: "Old", 2: "New", 9: "Not recorded"}}
    pyreadstat.write_sav(CLEAN.assign(arm=[1, 2] * 20), "first.sav", variable_value_labels=labels)
    pyreadstat.write_sav(pd.DataFrame({"arm": [2, 9]}), "second.sav", variable_value_labels=labels)
    done = run(
        "fit first.sav --time days --event 'status == 1' --scale arm --shape 1 --missing arm=9 --missing x=99 "
        "--predict second.sav --times 100"
    )
    assert done.exit_code == 0, done.output
    assert "no prediction for rows that lack a value which the model needs: 2" in done.stderr
