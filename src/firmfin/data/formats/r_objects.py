"""Parse an R file into rdata's tree of objects, passing over those that rdata does not know."""

import re
from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np
from rdata.parser import DEFAULT_ALTREP_MAP, RData, RObject, RObjectInfo, RObjectType, parse_data
from rdata.parser._xdr import ParserXDR

# Type codes in R's serialize.c.
_PAIRLIST, _WEAK_REFERENCE, _RAW = 2, 23, 24
_NAMED_ENVIRONMENTS, _MARKERS = (247, 248), (250, 252)
_HAS_ATTRIBUTES, _HAS_TAG = 1 << 9, 1 << 10
_OPAQUE = RObjectInfo(RObjectType.ANY, False, False, False, 0, 0)
_LONG_SEQUENCE = 10**7


def parse(content: bytes) -> RData:
    start = re.match(rb"(RDX[23]\n)?X\n", content)
    if start is None:
        return parse_data(content)
    compact: Any = defaultdict(lambda: lambda state: (replace(_OPAQUE), None), DEFAULT_ALTREP_MAP)
    compact[b"compact_intseq"] = compact[b"compact_realseq"] = _sequence
    compact[b"wrap_list"] = compact[b"wrap_real"]
    body = memoryview(content)[start.end() :]
    return _Parser(body, expand_altrep=True, altrep_constructor_dict=compact).parse_all()


def resolved(item: RObject) -> RObject:
    while item.info.type == RObjectType.REF and item.referenced_object is not None:
        item = item.referenced_object
    return item


def named_items(pairs: RObject | None) -> dict[str, RObject]:
    """A pairlist by its tags: a workspace's objects, or an object's attributes."""
    items = {}
    while pairs is not None and pairs.info.type == RObjectType.LIST:
        if pairs.tag is not None:
            items[resolved(pairs.tag).value.value.decode(errors="replace")] = pairs.value[0]
        pairs = pairs.value[1]
    return items


def _sequence(state: RObject) -> tuple[RObjectInfo, Any]:
    """R stores 1:1e9 in a few bytes, so a long sequence is not written out."""
    count, first, step = map(int, state.value)
    values = range(first, first + count * step, step)
    info = replace(_OPAQUE, type=RObjectType.INT)
    return info, values if count > _LONG_SEQUENCE else np.arange(first, values.stop, step)


class _Parser(ParserXDR):
    def parse_R_object(
        self, reference_list: Any = None, bytecode_rep_list: Any = None, info_int: Any = None
    ) -> RObject:
        references = [] if reference_list is None else reference_list
        flags = self._next_flags()
        kind = flags & 255

        def child() -> RObject:
            return self.parse_R_object(references, bytecode_rep_list)

        if info_int is None and kind == _PAIRLIST:
            return self._pairlist(child)
        # Inside byte code, rdata reads a header of its own for these types.
        in_byte_code = info_int in (2, 6, 239, 240, 243, 244)
        if in_byte_code or kind not in (_RAW, _WEAK_REFERENCE, *_NAMED_ENVIRONMENTS, *_MARKERS):
            return super().parse_R_object(references, bytecode_rep_list, info_int)
        self.parse_int()
        opaque = RObject(replace(_OPAQUE), None, None)
        if kind == _RAW:
            self.file.seek(self.parse_int(), 1)
        elif kind in _NAMED_ENVIRONMENTS:
            self.parse_int()
            for _ in range(self.parse_int()):
                child()
        if kind in (_WEAK_REFERENCE, *_NAMED_ENVIRONMENTS):
            references.append(opaque)
        if flags & _HAS_ATTRIBUTES:
            child()
        return opaque

    def _next_flags(self) -> int:
        header = self.file.read(4)
        self.file.seek(-len(header), 1)
        return int.from_bytes(header)

    def _pairlist(self, child: Any) -> RObject:
        """rdata recurses along a pairlist, which fails on a workspace of a thousand objects."""
        links = []
        while self._next_flags() & 255 == _PAIRLIST:
            flags = self.parse_int()
            attributes = child() if flags & _HAS_ATTRIBUTES else None
            links.append((attributes, child() if flags & _HAS_TAG else None, child()))
        rest = child()
        for attributes, tag, item in reversed(links):
            rest = RObject(replace(_OPAQUE, type=RObjectType.LIST), (item, rest), attributes, tag)
        return rest
