"""Panel threshold regression (Hansen, 1999), the limit of PSTR as γ grows.

It shares PSTR's sample, so a set of k variables is a (k, n) array here too.
"""

from firmfin.estimators.panel_threshold.fit import panel_threshold
from firmfin.estimators.panel_threshold.results import ThresholdResult

__all__ = ["ThresholdResult", "panel_threshold"]
