"""The distributions, by the names that users give."""

from mpr.kernel.families.family import Family
from mpr.kernel.families.gompertz import GOMPERTZ
from mpr.kernel.families.loglogistic import LOGLOGISTIC
from mpr.kernel.families.lognormal import LOGNORMAL
from mpr.kernel.families.weibull import WEIBULL
from mpr.kernel.families.weibull_aft import WEIBULL_AFT

FAMILIES: dict[str, Family] = {
    "weibull": WEIBULL,
    "gompertz": GOMPERTZ,
    "loglogistic": LOGLOGISTIC,
    "weibull_aft": WEIBULL_AFT,
    "lognormal": LOGNORMAL,
}
