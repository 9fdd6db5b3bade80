"""Turn a text file's bytes into UTF-8 chunks that each hold whole rows."""

import codecs
import itertools
import re
from collections.abc import Iterable, Iterator

import numpy as np

from firmfin.data.formats import limits
from firmfin.errors import InputError

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WESTERN = "cp1252"
_CODE_PAGES = [
    _WESTERN,
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "gb18030",
    "cp932",
    "cp949",
    "big5",
]
_MAX_LINES_IN_A_CELL = 1000


def utf8_chunks(blocks: Iterator[bytes], encoding: str | None, notes: list[str]) -> Iterator[bytes]:
    """The file in UTF-8, cut between rows. A code page that had to be guessed is noted."""
    first = next(blocks, b"")
    if first.startswith(codecs.BOM_UTF8):
        first, encoding = first.removeprefix(codecs.BOM_UTF8), None
    encoding = _wide_encoding(first) or encoding
    stream: Iterable[bytes] = itertools.chain([first], blocks)
    if encoding:
        yield from _whole_rows(_transcoded(stream, encoding))
        return
    code_page = None
    for chunk in _whole_rows(stream):
        if chunk.isascii() or _is_utf8(chunk):
            yield chunk
            continue
        if code_page is None:
            code_page = _guess_code_page(chunk, notes)
        yield _repaired(chunk, code_page).encode()


def count_byte(chunk: bytes | memoryview, character: str) -> int:
    """`bytes.count` for one character, several times faster."""
    return int(np.count_nonzero(np.frombuffer(chunk, np.uint8) == ord(character)))


def _wide_encoding(start: bytes) -> str | None:
    """UTF-16 or UTF-32, from a byte-order mark or from the zero in each Latin letter."""
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    if re.match(rb"(?:[^\x00]\x00){4}", start):
        return "utf-16-le"
    return "utf-16-be" if re.match(rb"(?:\x00[^\x00]){4}", start) else None


def _transcoded(blocks: Iterable[bytes], encoding: str) -> Iterator[bytes]:
    decoder, lines = codecs.getincrementaldecoder(encoding)(), 1
    try:
        for block in blocks:
            text = decoder.decode(block)
            lines += text.count("\n")
            yield text.encode()
        decoder.decode(b"", final=True)
    except UnicodeError as error:
        if isinstance(error, UnicodeDecodeError):
            lines += error.object[: error.start].count(b"\n")
        raise InputError(
            f"Line {lines} is not valid {encoding}. Correct the encoding option, or save as UTF-8."
        ) from None


def _whole_rows(blocks: Iterable[bytes]) -> Iterator[bytes]:
    """`begun` is the part of a row that came before `held`. Each byte is copied only once."""
    begun = held = b""
    for block in blocks:
        end = _end_of_last_row(held, begun.count(b'"'))
        if end:
            yield b"".join([begun, memoryview(held)[:end]])
        begun, held = held[end:] if end else begun + held, block
        if len(begun) + len(held) > limits.LINE_BYTES and not _end_of_last_row(begun + held):
            raise InputError(
                f"A row is longer than {limits.LINE_BYTES // 10**6} MB, the limit. "
                "Check that the file is a table with a row per line."
            )
    if begun or held:
        yield begun + held


def _end_of_last_row(chunk: bytes, earlier_quotes: int = 0) -> int:
    """The position after the last line break that is not inside a quoted cell."""
    # A final CR may be the first half of a CRLF.
    line_break, stop = (b"\n", len(chunk)) if b"\n" in chunk else (b"\r", len(chunk) - 1)
    last = end = chunk.rfind(line_break, 0, stop) + 1
    if not earlier_quotes and b'"' not in chunk:
        return end
    quotes = earlier_quotes + count_byte(memoryview(chunk)[:end], '"')
    for _ in range(_MAX_LINES_IN_A_CELL):
        if quotes % 2 == 0 or not end:
            return end
        start = chunk.rfind(line_break, 0, end - 1) + 1
        quotes -= chunk.count(b'"', start, end)
        end = start
    # The odd quote is far back, so it is a letter in a cell, as in 5" disks.
    return last


def _is_utf8(text: bytes) -> bool:
    try:
        text.decode()
    except UnicodeDecodeError:
        return False
    return True


def _guess_code_page(chunk: bytes, notes: list[str]) -> str:
    """The likeliest code page of the cells that are not UTF-8."""
    cells = dict.fromkeys(re.split(rb'[,;\t\r\n"]', chunk))
    invalid = [cell for cell in cells if not cell.isascii() and not _is_utf8(cell)]
    sample = b"\n".join(invalid[:2000])
    code_page = _likeliest_code_page(sample)
    example = _repaired(invalid[0], code_page)[:40]
    notes.append(
        f"The file is not UTF-8. It was read as {code_page}, which gives {example!r}. If that is "
        "wrong, or to silence this warning, set the encoding option or save the file as UTF-8."
    )
    return code_page


def _likeliest_code_page(sample: bytes) -> str:
    from charset_normalizer import from_bytes

    # Western text has accents among plain letters; other scripts have whole words of high bytes.
    in_runs = sum(map(len, re.findall(rb"[\x80-\xff]{3,}", sample)))
    plain = len(re.findall(rb"[A-Za-z]", sample))
    if 2 * in_runs < plain and not re.search(rb"[\x8d\x8f\x90]", sample):
        return _WESTERN
    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else _WESTERN


def _repaired(chunk: bytes, code_page: str) -> str:
    if code_page != _WESTERN:
        return chunk.decode(code_page, "replace")
    # Western text is almost never valid UTF-8 by accident, so a file that mixes both is recovered.
    return re.sub(
        "[\udc80-\udcff]+",
        lambda stray: stray[0].encode(errors="surrogateescape").decode(_WESTERN, "replace"),
        chunk.decode(errors="surrogateescape"),
    )
