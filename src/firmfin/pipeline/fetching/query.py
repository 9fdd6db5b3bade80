"""Stream a query's rows from PostgreSQL to Parquet, in memory that does not grow with them.

COPY sends the rows as CSV, which Arrow parses under the server's own types. No value becomes a
Python object, and no type is guessed, so `001004` stays text.
"""

import contextlib
import re
from collections import Counter
from collections.abc import Callable, Generator, Sequence
from pathlib import Path

import psycopg
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq
from psycopg.postgres import types as postgres_types

from firmfin.errors import InputError
from firmfin.pipeline.fetching.wrds import server_message
from firmfin.pipeline.planning.download import DownloadError

BATCH_BYTES = 16 << 20
_TYPES = {
    **dict.fromkeys(("int2", "int4", "int8"), pa.int64()),
    **dict.fromkeys(("float4", "float8", "numeric"), pa.float64()),
    "bool": pa.bool_(),
    "date": pa.date32(),
    "timestamp": pa.timestamp("us"),
    "timestamptz": pa.timestamp("us", "UTC"),
}
_FLOAT_DIGITS, _INTEGER_DIGITS = 15, 18
_TOKEN = re.compile(
    r"""(?P<comment>--[^\n]*|/\*.*?\*/)|\b[eE]'(?:\\.|[^'])*'|'[^']*'|"[^"]*"|(\$\w*\$).*?\2|\S""",
    re.DOTALL,
)
_DESCRIBE = "SELECT * FROM (\n"


def save_query(
    connection: psycopg.Connection, sql: str, target: Path, count: Callable[[int], None]
) -> int:
    """Write the result of one statement, and return its rows. `count` hears of them so far."""
    rows = 0
    try:
        schema = _schema(connection, sql)
        with (
            pq.ParquetWriter(target, schema, compression="zstd") as writer,
            # Closing it cancels the query, so that the connection can serve the next.
            contextlib.closing(_batches(connection, sql)) as batches,
        ):
            for lines in batches:
                writer.write_table(table := _parsed(lines, schema))
                count(rows := rows + table.num_rows)
    except psycopg.Error as error:
        raise _explained(error, connection, rows) from None
    if not rows:
        raise InputError("The query returned no rows. Check its conditions.")
    return rows


def one_statement(sql: str) -> str:
    """Without the closing semicolon, so that it can stand in brackets."""
    tokens = [token for token in _TOKEN.finditer(sql) if not token["comment"]]
    while tokens and tokens[-1][0] == ";":
        tokens.pop()
    if not tokens:
        raise InputError("The query is empty. Write one SELECT statement.")
    if any(token[0] == ";" for token in tokens):
        raise InputError("The query has several statements. Make them one, with WITH.")
    return sql[: tokens[-1].end()]


def _schema(connection: psycopg.Connection, sql: str) -> pa.Schema:
    try:
        columns = connection.execute(f"{_DESCRIBE}{sql}\n) AS query LIMIT 0").description or []
    except psycopg.errors.InsufficientPrivilege:
        raise
    except (psycopg.ProgrammingError, psycopg.DataError) as error:
        raise _bad_sql(error, sql) from None
    if not columns:
        raise InputError("The query selects no column. Name some after SELECT.")
    for name, times in Counter(column.name for column in columns).items():
        if times > 1:
            raise InputError(f"The query gives {times} columns named {name}. Rename one, with AS.")
    return pa.schema([(column.name, _arrow_type(column)) for column in columns])


def _arrow_type(column: psycopg.Column) -> pa.DataType:
    known = postgres_types.get(column.type_code)
    name = known.name if known and known.oid == column.type_code else "an array, or unknown"
    # A whole number too long for a float is an identifier, and keeps every digit.
    if name == "numeric" and column.scale == 0 and (column.precision or 0) > _FLOAT_DIGITS:
        return pa.int64() if (column.precision or 0) <= _INTEGER_DIGITS else pa.string()
    return _TYPES.get(name, pa.string())


def _batches(connection: psycopg.Connection, sql: str) -> Generator[bytearray, None, None]:
    """Whole rows, cut by size alone, so that the same rows give the same file."""
    with connection.cursor().copy(f"COPY (\n{sql}\n) TO STDOUT (FORMAT csv)") as copy:
        # Arrow would drop a byte order mark that began the first value.
        lines = bytearray(b"\n")
        while row := copy.read():
            lines += row
            if len(lines) >= BATCH_BYTES:
                yield lines
                lines = bytearray(b"\n")
    if len(lines) > 1:
        yield lines


def _parsed(lines: bytearray, schema: pa.Schema) -> pa.Table:
    try:
        return pa.csv.read_csv(
            pa.BufferReader(lines),
            pa.csv.ReadOptions(
                column_names=schema.names, skip_rows=1, block_size=len(lines), use_threads=False
            ),
            pa.csv.ParseOptions(newlines_in_values=True, ignore_empty_lines=False),
            pa.csv.ConvertOptions(
                column_types=schema,
                null_values=[""],
                true_values=["t"],
                false_values=["f"],
                strings_can_be_null=True,
                quoted_strings_can_be_null=False,
            ),
        )
    except pa.ArrowInvalid as error:
        raise _unstorable(str(error), schema.names) from None


def _unstorable(message: str, names: Sequence[str]) -> InputError:
    found = re.search(r"column #(\d+).*invalid value (.*)", message, re.DOTALL)
    problem = f"Column {names[int(found[1])]} holds {found[2]}" if found else message
    return InputError(f"{problem}, which Parquet cannot store. Cast it to text, or use NULLIF.")


def _bad_sql(error: psycopg.Error, sql: str) -> InputError:
    place = ""
    if position := error.diag.statement_position:
        before = sql[: max(int(position) - len(_DESCRIBE), 0)].count("\n")
        line = sql.split("\n")[before].strip()
        place = f" at line {before + 1} ({line[:100]})"
    hint = error.diag.message_hint or "Correct the SQL."
    return InputError(f"The query failed{place}: {server_message(error)}. {hint}")


def _explained(error: psycopg.Error, connection: psycopg.Connection, rows: int) -> Exception:
    reason = server_message(error)
    if isinstance(error, psycopg.errors.InsufficientPrivilege):
        return DownloadError(
            f"WRDS answered: {reason}. Your institution's subscription does not cover those data. "
            "Ask its WRDS representative."
        )
    if connection.closed or isinstance(error, psycopg.errors.AdminShutdown):
        connection.close()
        return DownloadError(f"The connection was cut after {rows:,} rows: {reason}. Fetch again.")
    return InputError(f"The query failed: {reason}.")
