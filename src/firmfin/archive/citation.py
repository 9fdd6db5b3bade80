"""Citation metadata: CITATION.cff 1.2.0, and the .zenodo.json that Zenodo reads."""

import json
from typing import Any

from firmfin.archive.licences import spdx_name
from firmfin.archive.statements import Statements
from firmfin.pipeline.planning.config import yaml_text
from firmfin.projects.metadata import Author


def citation_files(statements: Statements) -> dict[str, bytes]:
    project = statements.project
    licence = spdx_name(project.licence)
    authors = project.authors or [Author(name=statements.authors)]
    description = project.abstract or f"Replication package for: {statements.title}"
    shared = {"title": statements.title, "version": project.version, "doi": project.doi}
    shared["keywords"] = project.keywords  # type: ignore[assignment]
    cff = {
        "cff-version": "1.2.0",
        "message": "If you use this replication package, please cite it as below.",
        "type": "software",
        **shared,
        "authors": [_cff_author(author, bool(project.authors)) for author in authors],
        "license": licence,
        "abstract": project.abstract,
    }
    zenodo = {
        **shared,
        "upload_type": "software",
        "description": description,
        "creators": [_creator(author, bool(project.authors)) for author in authors],
        "access_right": "open",
        # Zenodo would otherwise assign a licence of its own choice.
        "license": licence.lower() if licence else "other-closed",
        "references": [project.paper] * bool(project.paper)
        + [source["citation"] for source in statements.sources.values()],
    }
    return {
        "CITATION.cff": yaml_text(_filled(cff)).encode(),
        ".zenodo.json": json.dumps(_filled(zenodo), indent=1, ensure_ascii=False).encode(),
    }


def split_name(name: str) -> tuple[str, str]:
    """The family name and the given names. A comma decides; else particles go with the family."""
    if "," in name:
        family, _, given = name.partition(",")
        return family.strip(), given.strip()
    words = name.split()
    start = next((n for n, word in enumerate(words) if n and word.islower()), len(words) - 1)
    return " ".join(words[start:]), " ".join(words[:start])


def _cff_author(author: Author, is_named: bool) -> dict[str, Any]:
    family, given = split_name(author.name) if is_named else (author.name, "")
    orcid = author.orcid and f"https://orcid.org/{author.orcid}"
    about = {"affiliation": author.affiliation, "email": author.email, "orcid": orcid}
    return _filled({"family-names": family, "given-names": given, **about})


def _creator(author: Author, is_named: bool) -> dict[str, Any]:
    name = ", ".join(filter(None, split_name(author.name))) if is_named else author.name
    return _filled({"name": name, "affiliation": author.affiliation, "orcid": author.orcid})


def _filled(values: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in values.items() if value}
