"""Public data sets, as their packages ship them. None is copied into this project.

R's come from Debian's r-cran-survival, r-cran-kmsurv, r-cran-rpart, r-cran-mass and r-cran-th.data, or from CRAN,
and need `Rscript`.
"""

import io
import shutil
import subprocess
from pathlib import Path

import pandas as pd

#: Prints one line for each column, with its class and any levels, then a blank line, then the table.
EXPORT = r"""
arguments <- commandArgs(TRUE)
items <- data(package = arguments[1])$results[, "Item"]
item <- items[sub(" .*", "", items) == arguments[2]]
data(list = sub(".*\\((.*)\\)", "\\1", item), package = arguments[1])
frame <- get(arguments[2])
for (column in frame) writeLines(paste(c(tail(class(column), 1), levels(column)), collapse = "\t"))
writeLines("")
write.csv(frame, row.names = FALSE)
"""


def load(package: str, name: str) -> pd.DataFrame:
    """A data set of "sksurv" (with its outcome joined on), "lifelines", or an R package such as "survival"."""
    if package == "sksurv":
        from sksurv import datasets

        covariates, outcome = getattr(datasets, f"load_{name}")()
        return covariates.assign(**{field: outcome[field] for field in outcome.dtype.names})
    if package == "lifelines":
        from lifelines import datasets

        if not hasattr(datasets, f"load_{name}"):  # shipped as a file only
            return pd.read_csv(Path(datasets.__file__).with_name(f"{name}.csv"))
        return getattr(datasets, f"load_{name}")()
    return _from_r(package, name)


def _from_r(package: str, name: str) -> pd.DataFrame:
    if not shutil.which("Rscript"):
        packages = "r-cran-survival r-cran-kmsurv r-cran-rpart r-cran-mass r-cran-th.data"
        raise SystemExit(f"This benchmark needs R: apt-get install {packages}")
    command = ["Rscript", "-", package, name]
    output = subprocess.run(command, input=EXPORT, stdout=subprocess.PIPE, encoding="utf-8", check=True).stdout
    heading, _, table = output.partition("\n\n")
    classes = [line.split("\t") for line in heading.splitlines()]
    text = {index: str for index, (kind, *_) in enumerate(classes) if kind in ("factor", "character")}
    frame = pd.read_csv(io.StringIO(table), dtype=text, keep_default_na=False, na_values=["NA"])
    for column, (kind, *levels) in zip(frame, classes, strict=True):
        if kind == "factor":
            frame[column] = pd.Categorical(frame[column], levels)
        elif kind == "Date":
            frame[column] = pd.to_datetime(frame[column])
    return frame
