"""The line that describes a cleaning step in the attrition table."""

from firmfin.data import actions, table_actions
from firmfin.data.step_config import Step


def step_label(step: Step) -> str:
    """The step's own `label`, or else a plain description of it."""
    action = step.action
    if action.label:
        return action.label
    if isinstance(action, table_actions.TableAction):
        return _described_table_step(action)
    text = _described(step.kind, action, ", ".join(getattr(action, "columns", [])))
    if by := getattr(action, "by", None):
        text += f", by {' and '.join(by)}"
    if isinstance(action, actions.ColumnWise) and action.creates() != action.columns:
        text += f", as {', '.join(action.creates())}"
    return text


def merge_label(action: table_actions.Merge) -> str:
    verb = {"semi": "Keep rows found in", "anti": "Drop rows found in"}.get(action.how, "Merge")
    text = f"{verb} {action.data}" + (f" where {action.where}" if action.where else "")
    if action.keys:
        text += f" on {' and '.join(ours for ours, _ in action.keys)}"
    if action.as_of:
        text += f", {'as of' if action.direction == 'backward' else 'next from'} {action.as_of[0]}"
    if action.within:
        text += ", with {} from {} to {}".format(*action.within)
    return text + (f" ({action.how})" if action.how in ("inner", "outer", "right") else "")


def _described_table_step(action: table_actions.TableAction) -> str:
    match action:
        case table_actions.Merge():
            return merge_label(action)
        case table_actions.Append():
            return f"Append {action.data}" + (f" where {action.where}" if action.where else "")
        case table_actions.Stack():
            return f"Stack {', '.join(action.stubs) or action.value}, wide to long"
        case table_actions.Unstack():
            return f"Unstack {', '.join(action.value)} by {action.name}"
        case table_actions.Collapse():
            results = ", ".join(f"{name} = {text}" for name, text in action.columns)
            return f"Collapse to a row per {' and '.join(action.by) or 'key'}: {results}"
    assert isinstance(action, table_actions.OnePerKey)
    rules = ", then ".join(f"{end} {name}" for name, end in action.by)
    return f"Keep one row per {' and '.join(action.keys) or 'key'}: {rules}"


def _described(kind: str, action: actions.Action, columns: str) -> str:
    match action:
        case actions.Ratio(name=name, numerator=above, denominator=below, lag_denominator=lag):
            lagged = f"lag({below})" if lag == 1 else f"lag({below}, {lag})"
            return f"{name} = {above} / {lagged if lag else below}"
        case actions.Compute():
            return f"{action.name} = {action.expression}"
        case actions.Log():
            return f"Log of {columns}" + (f" to base {action.base:g}" if action.base else "")
        case actions.Lag(periods=periods):
            return f"{kind.title()} of {columns}" + (f", {periods} periods" if periods != 1 else "")
        case actions.Tails(lower=lower, upper=upper):
            cuts = " and ".join(f"{100 * q:g}%" for q in (lower, upper) if q and q < 1)
            return f"{'Trim' if kind == 'trim' else 'Winsorise'} {columns} at {cuts or 'no tail'}"
        case actions.Standardize():
            return f"Standardise {columns}"
        case actions.Cap():
            bounds = (f"{bound:g}" for bound in (action.lower, action.upper) if bound is not None)
            return f"Cap {columns} at {' and '.join(bounds)}"
        case actions.SetMissing():
            return f"Set {columns} to missing where {action.where}"
        case actions.BestRating():
            return f"{action.name} = best rating of {columns}"
        case actions.Filter():
            return f"Keep {action.keep}" if action.keep else f"Drop {action.drop}"
        case actions.DropIndustries():
            names = (i if isinstance(i, str) else f"{i[0]}–{i[1]}" for i in action.industries)
            return f"Drop {', '.join(names)} ({action.scheme.upper()})"
        case actions.Balance():
            listed = f" over {', '.join(map(str, action.periods))}" if action.periods else ""
            first = "" if action.first is None else f" from {action.first}"
            last = "" if action.last is None else f" to {action.last}"
            return f"Balance the panel{listed}{first}{last}"
        case actions.MinPeriods():
            return f"Keep units with at least {action.count} periods"
        case actions.ToMonths():
            return f"Monthly {columns} ({action.how})"
        case actions.Rename():
            return "Rename " + ", ".join(f"{old} to {new}" for old, new in action.columns.items())
    return {
        "quarterly_flow": f"Quarterly flow of {columns}",
        "rating": f"Rating notch of {columns}",
        "drop_missing": f"Drop rows missing {columns}",
        "drop_duplicates": "Drop exact copies of rows",
        "compustat_format": "Keep Compustat format INDL, STD, C",
        "select": f"Select {columns}",
    }[kind]
