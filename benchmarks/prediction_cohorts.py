"""The real cohorts on which prediction is compared. Each list was fixed before any method was run on it.

`COHORTS` holds the right-censored cohorts that we found in five packages with a row for each person, at least 100
people, 50 events and five covariates known at the start of follow-up. A cohort in two packages appears once. The
settings of aim="predict" were chosen on these.

mpr was not run on `HELD_BACK` until those settings were fixed. Its cohorts come from two more packages, or miss the
rules above: they have few covariates, few events, or more coefficients than events.
"""

from typing import NamedTuple

import pandas as pd

from benchmarks import cohorts


class Listed(NamedTuple):
    package: str
    name: str
    time: str
    event: str  # a pandas expression
    numbers: str  # columns, with spaces between them, or "*" for all the others
    factors: str = ""
    rows: str = ""  # a pandas expression that picks one row for each person


COHORTS = [
    Listed("survival", "lung", "time", "status == 2", "age sex ph.ecog ph.karno pat.karno meal.cal wt.loss"),
    Listed("survival", "veteran", "time", "status == 1", "trt karno diagtime age prior", "celltype"),
    Listed(
        "survival", "colon", "time", "status == 1", "sex age obstruct perfor adhere nodes differ extent surg node4",
        "rx", "etype == 2",
    ),
    Listed("survival", "flchain", "futime", "death == 1", "age sample.yr kappa lambda flc.grp creatinine mgus", "sex"),
    Listed("survival", "gbsg", "rfstime", "status == 1", "age meno size grade nodes pgr er hormon"),
    Listed("survival", "mgus", "futime", "death == 1", "age dxyr alb creat hgb mspike", "sex"),
    Listed("survival", "mgus2", "futime", "death == 1", "age dxyr hgb creat mspike", "sex"),
    Listed("survival", "nafld1", "futime", "status == 1", "age male weight height bmi"),
    Listed("survival", "nwtco", "edrel", "rel == 1", "instit histol study age", "stage"),
    Listed(
        "survival", "pbc", "time", "status == 2",
        "trt age ascites hepato spiders edema bili chol albumin copper alk.phos ast trig platelet protime stage", "sex",
    ),
    Listed("survival", "rotterdam", "dtime", "death == 1", "year age meno grade nodes pgr er hormon chemo", "size"),
    Listed("KMsurv", "bfeed", "duration", "delta == 1", "poverty smoke alcohol agemth ybirth yschool pc3mth", "race"),
    Listed("KMsurv", "bmt", "t2", "d3 == 1", "z1 z2 z3 z4 z5 z6 z7 z8 z10", "group z9"),
    Listed("KMsurv", "burn", "T1", "D1 == 1", "Z1 Z2 Z3 Z4 Z5 Z6 Z7 Z8 Z9 Z10", "Z11"),
    Listed(
        "KMsurv", "pneumon", "chldage", "hospital == 1", "mthage urban alcohol smoke poverty bweight education nsibs",
        "region race",
    ),
    Listed(
        "KMsurv", "std", "time", "rinfct == 1",
        "age yschool npartner os12m os30d rs12m rs30d abdpain discharge dysuria itch lesion rash lymph vagina dchexam "
        "abnode",
        "race marital iinfct condom",
    ),
    Listed("rpart", "stagec", "pgtime", "pgstat == 1", "age eet g2 grade gleason", "ploidy"),
    Listed(
        "sksurv", "whas500", "lenfol", "fstat == 1", "age hr sysbp diasbp bmi",
        "gender cvd afb sho chf av3 miord mitype",
    ),
    Listed(
        "sksurv", "aids", "time", "censor == 1", "karnof cd4 priorzdv age", "tx strat2 sex raceth ivdrug hemophil"
    ),
    Listed("lifelines", "rossi", "week", "arrest == 1", "fin age race wexp mar paro prio"),
    Listed(
        "lifelines", "ACTG175", "days", "cens == 1",
        "age wtkg hemo homo drugs karnof oprior z30 preanti race gender str2 symptom cd40 cd80", "arms",
    ),
]  # fmt: skip

HELD_BACK = [
    Listed("MASS", "Melanoma", "time", "status == 1", "sex age year thickness ulcer"),
    Listed("TH.data", "wpbc", "time", "status == 'R'", "*"),
    Listed("sksurv", "breast_cancer", "t.tdm", "`e.tdm` == 1", "*", "er grade"),
    Listed("survival", "cgd", "tstop", "status == 1", "age height weight steroids propylac",
           "center treat sex inherit", "enum == 1"),
    Listed("survival", "myeloid", "futime", "death == 1", "", "trt sex"),
    Listed("survival", "retinopathy", "futime", "status == 1", "age risk", "laser eye type", "trt == 0"),
    Listed("survival", "transplant", "futime", "event == 'ltx'", "age year", "sex abo"),
    Listed("survival", "udca1", "futime", "status == 1", "trt stage bili riskscore"),
    Listed("lifelines", "dd", "duration", "observed == 1", "start_year", "un_region_name regime"),
]  # fmt: skip


def load(listed: Listed) -> pd.DataFrame:
    """The rows with a positive time, complete or not, with the columns `time` and `event` and then the covariates."""
    raw = cohorts.load(listed.package, listed.name)
    if listed.rows:
        raw = raw.query(listed.rows)
    factors, numbers = listed.factors.split(), listed.numbers.split()
    if numbers == ["*"]:
        numbers = [name for name in raw if name not in (listed.time, listed.event.split()[0].strip("`"), *factors)]
    outcome = pd.DataFrame({"time": raw[listed.time].astype(float), "event": raw.eval(listed.event)})
    data = pd.concat([outcome, raw[numbers].astype(float), raw[factors].astype("category")], axis=1)
    return data[data["time"] > 0].reset_index(drop=True)
