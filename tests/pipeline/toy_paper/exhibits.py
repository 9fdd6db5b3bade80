from firmfin.estimators.common.plots import axes_or_new
from firmfin.reporting.checks import Check
from firmfin.reporting.exhibits import Block, Figure, Number, Table
from firmfin.tasks.monte_carlo import difference_error


def table(number, rows):
    return Table(
        id=f"table_{number}",
        label=f"Table {number}",
        caption="Toy",
        header=[["", "Value"]],
        blocks=[Block(rows)],
    )


def simulation(means):
    error = difference_error(means["mean"].sem(), ours=len(means), paper=1000)
    check = Check("1", "", "mean", "n=4", "estimate", std_error=error)
    rows = [
        ["mean", Number(means["mean"].mean(), check=check)],
        ["replications", Number(len(means), 0)],
        ["threads", Number(means["threads"].max(), 0)],
    ]
    return [table(1, rows)]


def application(estimates, data):
    check = Check("2", "", "slope", "all", "estimate")
    figure, axes = axes_or_new(None)
    axes.scatter(data["x"], data["y"])
    return [
        table(2, [["slope", Number(estimates["estimate"].item(), check=check)]]),
        Figure(id="figure_1", label="Figure 1", caption="Firms", drawing=figure, row_level=True),
    ]
