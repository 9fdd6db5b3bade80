"""The sections on data: rights, sources, files, and what is left out."""

from firmfin.archive.codebooks import FOLDER, described_tables
from firmfin.archive.readme.package import Package
from firmfin.archive.statements import sentence
from firmfin.pipeline.fetching.vintages import fetches
from firmfin.pipeline.files import RAW
from firmfin.pipeline.planning.sources import Located
from firmfin.reporting.document import Document, Grid, Items, Title


def availability(package: Package) -> Document:
    statements, withheld = package.statements, package.withheld
    sources = package.plan.sources()
    real = [found for found in sources if not found.synthetic]
    summary = "All the data used are in this package."
    if not real:
        summary = "No external data were used: every result comes from simulated or synthetic data."
    elif withheld:
        which = "Some of the" if len(withheld) < len(real) else "The"
        summary = (
            f"{which} data used cannot be shared. "
            f"How long the authors will keep them: {sentence(statements.retention)}"
        )
    project = statements.project
    stated = {
        "": statements.rights,
        "Licence of this package, apart from the sources and firmfin: ": statements.licence,
        "Ethics approval: ": project.ethics,
        "Preregistration: ": project.preregistration,
    }
    return [
        Title("Data availability and provenance"),
        Title("Statement about rights", 3),
        Items([lead + sentence(text) for lead, text in stated.items() if text]),
        Title("Summary of availability", 3),
        summary,
        Title("Details on each source", 3),
        Items([_details(package, found) for found in sources]) if sources else "None.",
    ]


def _details(package: Package, found: Located) -> str:
    stated = package.statements.sources[found.source.name]
    state = "Included." if found.shareable else "Withheld."
    if found.synthetic:
        state = "Not available to this run: results come from a synthetic stand-in, and say so."
    parts = [f"{found.source.title}.", state, f"Licence: {sentence(stated['licence'])}"]
    parts.append(f"Access: {sentence(stated['access'])}")
    if found.settings.wrds:
        query = found.settings.wrds.query
        parts.append("It came from WRDS" + f", by the query {query}" * bool(query) + ".")
    checksums = set(found.checksums.values())
    if days := [one.time[:10] for one in fetches(package.plan.workdir) if one.sha256 in checksums]:
        parts.append(f"Accessed on {days[-1]}.")
    return " ".join(parts)


def dataset_list(package: Package) -> Document:
    contents, rows = package.contents, []
    for found in package.plan.sources():
        for file in found.source.files:
            if found.synthetic:
                rows.append((file.name, found.source.title, "Synthetic; written by the code", "No"))
            else:
                name, provided = f"{RAW}/{found.stored_name(file.name)}", found.shareable
                note = f"SHA-256 {found.checksums[file.name]}"
                rows.append((name, found.source.title, note, "Yes" if provided else "No"))
    for codebook, job in described_tables(package.plan, package.records).items():
        name = job.path_of("data.parquet").as_posix()
        titles = ", ".join(package.plan.graph.located[s].source.title for s in job.sources)
        origin = f"Built from {titles}" if titles else "Built by the code"
        note = f"Codebook: {codebook}"
        if package.plan.graph.is_synthetic([job.id]):
            note = f"Synthetic. {note}"
        rows.append((name, origin, note, "Yes" if name in contents.entries else "No"))
    omitted = [(item.name, item.reason, item.checksum) for item in contents.omissions.values()]
    blocks: Document = [Title("Dataset list"), "None."]
    if rows:
        blocks = [
            Title("Dataset list"),
            Grid(("File", "Source", "Notes", "Provided"), rows, (4, 4, 5, 1.5)),
            "Typed tables, samples and estimates from shareable data are under data/derived/, as "
            f"Parquet and JSON; the code rebuilds them. A codebook under {FOLDER}/ gives each "
            "column's label and type, the step that made it and, for shareable data, its values.",
        ]
    return [
        *blocks,
        Title("Omitted files", 3),
        Grid(("File", "Reason", "SHA-256"), omitted, (5, 3, 5)) if omitted else "None.",
    ]
