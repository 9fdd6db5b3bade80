"""The options that hold terms."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from firmfin.errors import InputError
from firmfin.estimators.common.design import formula_columns, require_columns
from firmfin.estimators.common.formula_syntax import split_outside_brackets
from firmfin.estimators.common.terms import parse_terms


class Terms:
    """Terms such as ``x1 + x1:x2 + I(x2**2)``, checked against the columns of `data`."""

    def __init__(self, text: str, data: Any, *, option: str) -> None:
        is_text = isinstance(text, str) and text.strip()
        if not is_text or len(split_outside_brackets(text, "~", "|")) > 1:
            raise InputError(f"{option} must be terms such as 'x1 + x2 + x1:x2', not {text!r}.")
        self.text = text
        self.variables = list(parse_terms(text).variables.values())
        formula_columns(text, data)

    @property
    def inputs(self) -> set[str]:
        """The columns and lags that a row needs."""
        return {name for variable in self.variables for name in variable.required}


def balance_terms(covariates: str | Sequence[str], data: Any, *, option: str) -> Terms:
    """From terms, or from a list of columns."""
    if not isinstance(covariates, str):
        if not pd.api.types.is_list_like(covariates) or not len(covariates):
            raise InputError(f"{option} must list at least one column, not {covariates!r}.")
        require_columns(data, covariates)
        covariates = " + ".join(f"`{name}`" for name in covariates)
    terms = Terms(covariates, data, option=option)
    if not terms.variables:
        raise InputError(f"{option} must name at least one column, not {covariates!r}.")
    return terms


def every_input(models: Sequence[Terms], data: pd.DataFrame) -> Terms:
    """A term for each column and lag in `models`. Text that they take for codes stays so."""
    written: dict[str, str] = {}
    for variable in (variable for model in models for variable in model.variables):
        for name in variable.required:
            is_derived = name in variable.lags or name in variable.statistics
            written.setdefault(name, name if is_derived else f"`{name}`")
            is_coded = variable.label.startswith(("C(", "factor(")) and name in data.columns
            if is_coded and pd.api.types.is_string_dtype(data[name]):
                spells_digits = data[name].astype("str").str.contains(r"^\s*[-\d.]").any()
                written[name] = f"C(`{name}`)" if spells_digits else written[name]
    return Terms(" + ".join(written[name] for name in sorted(written)), data, option="balance")
