"""What a regression table says about a fit, beyond its coefficients."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True, kw_only=True)
class Facts:
    """Plain values, so that they can be stored as JSON.

    Attributes
    ----------
    effects
        The sets of effects that the model removes or includes, as in ``("firm", "sic2^year")``.
    errors
        Completes "Standard errors are …", as in ``clustered by firm``.
    clusters
        The number of clusters, by clustering variable.
    statistics
        The estimator's own rows by label, as in ``{"R²": 0.31, "AR(2) p-value": 0.69}``.
    """

    outcome: str = ""
    effects: tuple[str, ...] = ()
    errors: str = ""
    units: int | None = None
    clusters: Mapping[str, int] = field(default_factory=dict)
    statistics: Mapping[str, float | int | str] = field(default_factory=dict)
