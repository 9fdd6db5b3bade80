"""Difference and system GMM for panels with lagged outcomes."""

from firmfin.estimators.dynamic_gmm.estimator import dynamic_gmm
from firmfin.estimators.dynamic_gmm.results import DynamicGMMResult

__all__ = ["DynamicGMMResult", "dynamic_gmm"]
