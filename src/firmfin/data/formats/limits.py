"""The largest files that are read. Each limit is well above an ordinary research extract."""

from firmfin.errors import InputError

GB = 10**9
FILE_BYTES = 50 * GB
IN_MEMORY_BYTES = 4 * GB
COLUMNS = 32_767
CELLS = 10**9
SHEET_CELLS = 10**8
LINE_BYTES = 16 * 10**6

# Real data shrink by a factor of 5 to 50. The ratio exposes a decompression bomb early.
EXPANSION = 250
EXPANSION_CHECKED_FROM = 10**8
# Empty or repeated cells take next to no room in a file, but as much as any other in memory.
SPARSE_CELLS = 10**7
CELLS_PER_BYTE = 50
# A cell of a wide layout takes this many times the memory, since it gets a security and a date.
WIDE_COST = 10


def check_size(size: int, *, packed: int | None = None, limit: int | None = None) -> None:
    """Refuse `size` bytes, which came out of `packed` bytes if the file is compressed."""
    limit = limit or FILE_BYTES
    if size > limit:
        verb = "is" if packed is None else "unpacks to"
        raise InputError(
            f"The file {verb} more than {limit / GB:g} GB, the limit for its format. "
            "Export only the rows and columns that you need, as CSV or Parquet."
        )
    if packed is not None and size > max(EXPANSION_CHECKED_FROM, EXPANSION * packed):
        raise InputError(
            f"The file unpacks to more than {EXPANSION} times its size, which is the limit. "
            "If you trust it, unpack it yourself."
        )


def check_width(columns: int) -> None:
    if columns > COLUMNS:
        raise InputError(
            f"The file has {columns:,} columns, and the limit is {COLUMNS:,}. "
            "Export only the columns that you need."
        )


def check_cells(rows: int, columns: int, *, size: int | None = None, cost: int = 1) -> None:
    """Refuse too many cells, or far more than data of `size` bytes would have.

    Each cell takes `cost` times the usual memory.
    """
    if size is not None and cost * rows * columns > max(5 * SPARSE_CELLS, CELLS_PER_BYTE * size):
        raise InputError(
            f"{size:,} bytes unfold into {rows:,} rows of {columns:,} columns, nearly all empty or "
            "alike. Export the table again, without the empty rows."
        )
    if rows * columns > CELLS:
        raise InputError(
            f"{rows:,} rows of {columns:,} columns pass the limit of {CELLS:,} cells. "
            "List the ones that you need in the columns option."
        )
