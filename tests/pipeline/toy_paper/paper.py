from firmfin.tasks.declarations import (
    Counts,
    Paper,
    PaperSettings,
    Simulation,
    Source,
    SourceFile,
    Task,
)

HERE = "firmfin.papers.toy"
FIRMS = Source(
    name="toy_firms",
    title="Toy firms",
    files=[SourceFile("toy_firms.csv", keys=["firm"])],
    citation="Made by the tests.",
    licence="licensed.",
    access="Put toy_firms.csv in data/raw/.",
    stand_in=f"{HERE}.sample:write_stand_in",
)


class ToySettings(PaperSettings):
    replications: Counts


def plan(settings, context):
    raw = FIRMS.table("toy_firms.csv")
    sample = Task("sample", "main", f"{HERE}.sample:build", inputs={"raw": raw})
    data = sample.output("data")
    fit = Task("estimate", "slope", f"{HERE}.slope:fit", inputs={"data": data})
    means = Simulation(
        "means",
        f"{HERE}.simulation:means",
        designs={"n=4": {"size": 4}},
        replications=context.count(settings.replications),
        seconds=0.01,
    )
    return [
        Task("exhibits", "simulation", f"{HERE}.exhibits:simulation", inputs={"means": means}),
        Task(
            "exhibits",
            "application",
            f"{HERE}.exhibits:application",
            inputs={"estimates": fit.output("estimates"), "data": data},
        ),
    ]


PAPER = Paper(
    short_name="Toy <b>& Co</b>",
    citation="Toy (2020).",
    question="Is the mean zero?",
    method="Averaging.",
    settings=ToySettings,
    plan=plan,
)
