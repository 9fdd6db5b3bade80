"""`firmfin status`: what would rerun and why, and which data are real. Writes nothing."""

from collections import defaultdict

from firmfin.cli.absences import absent_columns
from firmfin.cli.terminal import console, print_cautions, shown
from firmfin.pipeline.planning.freshness import FOLLOWS, outdated
from firmfin.pipeline.planning.plan import Plan, Request

_TITLES_SHOWN = 6


def print_status(request: Request) -> None:
    plan = Plan(request)
    print_cautions(plan)
    console.print("Data", style="bold")
    for found in plan.sources():
        if found.synthetic:
            state = f"missing, so a synthetic stand-in is used. {found.source.access}"
        else:
            state = f"real ({', '.join(shown(path) for path in found.paths.values())})."
        console.print(f"  {found.source.name}: {state} {found.note}".rstrip())
    for name, cause in plan.failures.items():
        console.print(f"  {name}: missing or unusable, so it would fail. {cause}", style="red")
    jobs = plan.jobs()
    reasons = outdated(jobs, request.workdir)
    for line in absent_columns(plan, reasons):
        console.print(f"  {line}", style="red")
    if not (plan.sources() or plan.failures):
        console.print("  None needed.")

    scale = plan.config.general.scale
    if not reasons:
        console.print(f"Up to date at scale {scale}: nothing would rerun.", style="bold")
        return
    console.print(
        f"At scale {scale}, up to {len(reasons)} of {len(jobs)} jobs would run", style="bold"
    )
    titles = defaultdict(list)
    for job_id, reason in reasons.items():
        titles[reason].append(jobs[job_id].title)
    for reason in sorted(titles, key=lambda reason: reason == FOLLOWS):
        console.print(f"  Only if {FOLLOWS}:" if reason == FOLLOWS else f"  Because {reason}:")
        for title in titles[reason][:_TITLES_SHOWN]:
            console.print(f"    {title}")
        if rest := titles[reason][_TITLES_SHOWN:]:
            owners = dict.fromkeys(title.partition(": ")[0] for title in rest if ": " in title)
            console.print(f"    and {len(rest)} more" + f" ({', '.join(owners)})" * bool(owners))
