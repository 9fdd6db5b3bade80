"""Make any text print as itself in LaTeX, and stay text in a spreadsheet.

Labels carry no markup. Greek letters, sub- and superscripts and accents are written in Unicode,
and become commands that pdfLaTeX knows without extra packages.
"""

import re
import unicodedata

_TEXT = {
    **{sign: "\\" + sign for sign in "&%$#_{}"},
    **{sign: "{" + sign + "}" for sign in "[]*"},  # After \\ these would start an argument.
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    '"': "''",
    "–": "--",
    "—": "---",
    "‘": "`",
    "’": "'",
    "“": "``",
    "”": "''",
    "…": r"\dots{}",
    "\u00a0": "~",
    "€": r"\texteuro{}",
    "£": r"\pounds{}",
    "¥": r"\textyen{}",
    "§": r"\S{}",
    "°": r"\textdegree{}",
    "†": r"\dag{}",
    "‡": r"\ddag{}",
    "ß": r"\ss{}",
    "ø": r"\o{}",
    "Ø": r"\O{}",
    "æ": r"\ae{}",
    "Æ": r"\AE{}",
    "œ": r"\oe{}",
    "ł": r"\l{}",
    "Ł": r"\L{}",
    "ı": r"\i{}",
}
_MATH = {
    **{
        letter: "\\" + unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda")
        for letter in "αβγδζηθικλμνξπρστυφχψω"
    },
    **{letter: "\\" + unicodedata.name(letter).split()[-1].title() for letter in "ΓΔΘΞΠΣΦΨΩ"},
    "Λ": r"\Lambda",
    "ε": r"\varepsilon",
    "µ": r"\mu",
    "−": "-",
    "×": r"{\times}",
    "·": r"{\cdot}",
    "±": r"{\pm}",
    "≤": r"{\leq}",
    "≥": r"{\geq}",
    "≠": r"{\neq}",
    "≈": r"{\approx}",
    "→": r"{\rightarrow}",
    "∈": r"{\in}",
    "∞": r"\infty",
    "∂": r"\partial",
    "√": r"\surd",
    "′": "{}'",
    "½": r"\frac{1}{2}",
}
_TEXT_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307", "`'^~=u.", strict=True))
_TEXT_ACCENTS |= dict(zip("\u0308\u030a\u030b\u030c\u0327", '"rHvc', strict=True))
_MATH_ACCENTS = {"\u0302": r"\hat", "\u0303": r"\tilde", "\u0304": r"\bar"}
_LETTER_AND_ACCENTS = re.compile(r".[\u0300-\u036f]*", re.DOTALL)
# LaTeX would close both quotes.
_QUOTED = re.compile(r"(?<![^\s(\[{=,:/–—])'([^'\s][^']*)'(?!\w)")
_DOUBLY_QUOTED = re.compile(_QUOTED.pattern.replace("'", '"'))
_PLAIN_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?|-inf")


def latex_text(text: str) -> str:
    """LaTeX that prints `text`. A character pdfLaTeX lacks is shown by its code point."""
    text = _QUOTED.sub(r"‘\1’", " ".join(text.splitlines()))
    text = _DOUBLY_QUOTED.sub(r"“\1”", text)
    pieces = _LETTER_AND_ACCENTS.findall(unicodedata.normalize("NFD", text))
    latex = "".join(_latex_letter(piece) for piece in pieces)
    return latex.replace("\0\0", "-{}-").replace("\0", "-")


def _latex_letter(piece: str) -> str:
    composed = unicodedata.normalize("NFC", piece)
    letter, accents = (composed, "") if composed in _MATH else (piece[0], piece[1:])
    position, _, code = unicodedata.decomposition(letter).partition(" ")
    if letter in _MATH:
        command = _MATH[letter]
        for accent in accents:
            command = _MATH_ACCENTS.get(accent, "") + "{" + command + "}"
        return f"${command}$"
    if position in ("<sub>", "<super>") and " " not in code:
        script = r"\textsubscript" if position == "<sub>" else r"\textsuperscript"
        return script + "{" + _latex_letter(chr(int(code, 16))) + "}"
    if letter == "-":
        return "\0"  # Marked, so that two typed hyphens can be kept from becoming a dash.
    if letter in _TEXT:
        return _TEXT[letter]
    if letter.isspace():
        return " "
    if not " " <= letter <= "~":
        return f"{{[U+{ord(letter):04X}]}}"
    for accent in accents:
        if accent in _TEXT_ACCENTS:
            letter = "\\" + _TEXT_ACCENTS[accent] + "{" + letter + "}"
    return letter


def spreadsheet_text(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    is_formula = text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r"))
    return "'" + text if is_formula and not _PLAIN_NUMBER.fullmatch(text) else text
