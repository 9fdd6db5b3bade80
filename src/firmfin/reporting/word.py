"""A table as a Word document, with the same bytes every time."""

import io
import re
import zipfile
from datetime import datetime

from firmfin.reporting.layout import Layout
from firmfin.reporting.paging import parts
from firmfin.reporting.render import render

# In twentieths of a point, on A4 with margins of 2 cm. Letter paper holds both widths too.
PAGE = (11906, 16838)
MARGIN = 1134
UPRIGHT, SIDEWAYS = 9630, 13570
LARGEST, SMALLEST = 10, 8  # Points.
DIGIT = 12  # Per point. Times needs 10; the rest is for a wider font that stands in for it.
EPOCH = datetime(1980, 1, 1)
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def table_docx(layout: Layout) -> bytes:
    """Headings repeat on each page. A wide table is turned, and a wider one is cut in parts."""
    import docx
    from docx.enum.section import WD_ORIENT
    from docx.oxml import parse_xml
    from docx.shared import Twips

    is_turned = layout.width * DIGIT * SMALLEST > UPRIGHT
    room = SIDEWAYS if is_turned else UPRIGHT
    pieces = parts(layout, room / (DIGIT * SMALLEST))
    widest = max(part.width for part in pieces)
    points = max(SMALLEST, min(LARGEST, int(room / (DIGIT * widest))))

    document = docx.Document()
    section = document.sections[0]
    section.orientation = WD_ORIENT.LANDSCAPE if is_turned else WD_ORIENT.PORTRAIT
    section.page_width, section.page_height = map(Twips, PAGE[::-1] if is_turned else PAGE)
    section.left_margin = section.right_margin = Twips(MARGIN)
    section.top_margin = section.bottom_margin = Twips(MARGIN)
    # One parse of the whole body is far quicker than building it cell by cell.
    body = render("table.xml", parts=pieces, points=points, room=room)
    for element in list(parse_xml(_NOT_XML.sub(" ", body))):
        document.element.body.sectPr.addprevious(element)

    about = document.core_properties
    about.author = about.last_modified_by = about.comments = ""
    about.title = _NOT_XML.sub(" ", layout.table.title)[:255]
    about.created = about.modified = EPOCH
    saved = io.BytesIO()
    document.save(saved)
    return _undated(saved)


def _undated(saved: io.BytesIO) -> bytes:
    fixed = io.BytesIO()
    with zipfile.ZipFile(saved) as old, zipfile.ZipFile(fixed, "w") as new:
        for name in old.namelist():
            entry = zipfile.ZipInfo(name)
            entry.create_system = 0
            new.writestr(entry, old.read(name), zipfile.ZIP_DEFLATED)
    return fixed.getvalue()
