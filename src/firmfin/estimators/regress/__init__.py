"""Linear regression with absorbed or random effects, instruments and clustered errors."""

from firmfin.estimators.regress.comparison import equal_slopes
from firmfin.estimators.regress.estimator import regress
from firmfin.estimators.regress.results import RegressResult

__all__ = ["RegressResult", "equal_slopes", "regress"]
