"""The author's simple LaTeX commands, which may hide a quotation or a path."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

GROUP = r"\{((?:[^{}]|\{(?:[^{}]|\{(?:[^{}]|\{[^{}]*\})*\})*\})*)\}"
OPTIONS = r"\s*(?:\[([^\]]*)\]\s*)?"
_NAME = r"\*?\s*\{?\\([a-zA-Z]+)\}?\s*"
_CLASSIC = re.compile(
    rf"\\(?:(?:re)?newcommand|providecommand|DeclareRobustCommand|g?def){_NAME}"
    rf"(?:\[(\d)\]{OPTIONS}|(?:#(\d))*)\s*{GROUP}"
)
_XPARSE = re.compile(
    rf"\\(?:New|Renew|Provide|Declare)(?:Expandable)?DocumentCommand{_NAME}{GROUP}\s*{GROUP}"
)
_ARGUMENT = re.compile(rf"[+\s]*(?:m|O\s*{GROUP})\s*")
_ALIAS = re.compile(r"\\let\s*\\([a-zA-Z]+)\s*=?\s*(\\result)(?![a-zA-Z])")
_DEEPEST = 5


@dataclass(frozen=True)
class _Command:
    """`defaults` has an entry per argument, which is None for a required one."""

    defaults: Sequence[str | None]
    body: str

    @property
    def arguments(self) -> str:
        """The pattern of what follows its name."""
        parts = (rf"\s*{GROUP}" if d is None else r"(?:\s*\[([^\]]*)\])?" for d in self.defaults)
        return "".join(parts) + r"(?:\{\})?" * (None not in self.defaults)

    def filled(self, use: re.Match[str]) -> str:
        pairs = enumerate(zip(use.groups(), self.defaults, strict=True), 1)
        given = {f"#{n}": default if text is None else text for n, (text, default) in pairs}
        text = re.sub(r"#\d", lambda sign: given.get(sign[0], sign[0]) or "", self.body)
        return text.replace("\n", " ") + lines_of(use[0])


class Macros:
    """Every line stays where it was. Commands named in `reserved` are never expanded."""

    def __init__(self, reserved: Collection[str]) -> None:
        self._reserved = reserved
        self._known: dict[str, _Command] = {}

    def learn(self, text: str) -> str:
        """`text` without its definitions."""
        for found in _CLASSIC.finditer(text):
            name, count, first, last, body = found.groups()
            defaults = [first, *[None] * 8][: int(count or last or 0)]
            self._known[name] = _Command(defaults, body)
        for name, signature, body in _XPARSE.findall(text):
            if not _ARGUMENT.sub("", signature).strip():
                self._known[name] = _Command([a[1] for a in _ARGUMENT.finditer(signature)], body)
        self._known |= {name: _Command((), body) for name, body in _ALIAS.findall(text)}
        for definition in (_CLASSIC, _XPARSE, _ALIAS):
            text = definition.sub(lambda found: lines_of(found[0]), text)
        return text

    def expand(self, text: str) -> str:
        for _ in range(_DEEPEST):  # Commands that use commands.
            before = text
            for name, command in self._known.items():
                use = rf"\\{name}(?![a-zA-Z])"
                if name not in self._reserved and not re.search(use, command.body):
                    text = re.sub(use + command.arguments, command.filled, text)
            if text == before:
                break
        return text


def lines_of(text: str) -> str:
    return "\n" * text.count("\n")
