"""Public files that a study can name as its `data`; they are downloaded when absent."""

from firmfin.tasks.declarations import Source, SourceFile

_HALL_AND_HALL_URL = (
    "https://raw.githubusercontent.com/pachadotdev/hansen/"
    "46e9194bf6d6c786c9f8abe3a7c012432cca656c/data/invest1993.rda"
)

HALL_AND_HALL = Source(
    name="invest1993",
    title="Hall and Hall's panel of US firms, 1960-91",
    files=[
        SourceFile(
            "invest1993.rda",
            url=_HALL_AND_HALL_URL,
            sha256="9cd21ed3b06818021f4e672b75a5f846acd41fe3545fb68b5187d7c26665edb7",
        )
    ],
    citation=(
        "Hall, B. H. and R. E. Hall (1993), The Value and Performance of U.S. Corporations, "
        "Brookings Papers on Economic Activity. Packaged for R by Mauricio Vargas Sepulveda."
    ),
    licence="Apache 2.0.",
    access=f"Run once with a network, or save {_HALL_AND_HALL_URL} in data/raw/.",
    stand_in="firmfin.projects.studies.hall_stand_in:write_stand_in",
    shareable=True,
    exact=True,
)

PUBLIC_SOURCES = {HALL_AND_HALL.files[0].name: HALL_AND_HALL}
