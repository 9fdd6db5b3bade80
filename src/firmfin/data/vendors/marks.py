"""What vendors write in a cell that has no value. The patterns match whole cells, in any case."""

_BY_VENDOR = {
    "Bloomberg": r"#n/a.*",
    "Datastream": r"\$\$\W?er\b.*|#error|#na",
    "Refinitiv": r"unable to (collect|resolve) .*|'?the record could not be found.*"
    r"|access denied\b.*|invalid ric\b.*|the formula must contain .*"
    r"|the '.*' field was not found.*",
    "Capital IQ": r"\(invalid [a-z /]+\)|\(?capability needed\)?|#invalid .*|#ciqinactive"
    r"|#outside subscription|keyerror",
    "Compustat's Research Insight, FactSet": r"@na",
    "Excel, in several languages": r"#div/0!|#num!|#nv|#n/[bd]",
}
ERRORS = "|".join(_BY_VENDOR.values())

# Letters that CRSP writes for SAS's special missing values, by column.
CRSP_LETTERS = {
    **dict.fromkeys(("linkdt", "linkenddt"), "BE"),
    **dict.fromkeys(("ret", "retx"), "ABCDE"),
    **dict.fromkeys(("dlret", "dlretx"), "APST"),
    **dict.fromkeys(("siccd", "hsiccd"), "Z"),
}

# Among numbers these are refused: they show a formula gone wrong, not a value that is lacking.
BROKEN_FORMULA = r"#¡?(ref|value|null|spill|calc|wert|bezug|valeur|valor|valore)!|#¿?n[ao]m\w*\?"

# Cells that were still loading when the sheet was saved.
UNFINISHED = {
    "Bloomberg": r"#n/a requesting.*",
    "Refinitiv": r"retrieving\.*",
    "Capital IQ": r"#pend|#refresh",
}
