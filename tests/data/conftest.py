import io

import openpyxl
import pytest

from firmfin.data.reading import read_table


@pytest.fixture
def read(tmp_path):
    """Save text or bytes as a file, and read it back."""

    def save_and_read(content, name="firms.csv", **options):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, **options)

    return save_and_read


@pytest.fixture
def read_column(read):
    """Read cells as one column of a two-column file."""

    def column(cells, name="x", separator=",", **options):
        rows = "".join(f'{n}{separator}"{cell}"\n' for n, cell in enumerate(cells))
        return read(f"row{separator}{name}\n{rows}", **options)[name]

    return column


@pytest.fixture
def workbook():
    """The bytes of an .xlsx file, from each sheet's rows."""

    def build(**sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        buffer = io.BytesIO()
        book.save(buffer)
        return buffer.getvalue()

    return build
