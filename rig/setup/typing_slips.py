"""Mending what people type into a TOML file, where only one thing can be meant."""

import re

_SETTING = re.compile(r"(?m)^([ \t]*[\w.-]+[ \t]*=[ \t]*)(.*)$")
_QUOTED = re.compile(r'"([^"]*)"([ \t]*(?:#.*)?)')
_CURLY = re.compile('[“”„]([^“”"]*)[“”]')
_ESCAPES = re.compile(r"\\\\|\\u[0-9a-fA-F]{4}")
# 1,000 may be a thousand, so it stays an error.
_DECIMAL_COMMA = re.compile(r"([+-]?[0-9]+),([0-9]{1,2}|[0-9]{4,})([ \t]*(?:#.*)?)")
_BOOLEAN = re.compile(r"(?i)(true|false)(?=[ \t]*(#|$))")


def mended(text: str) -> str:
    """Correct common typing slips in TOML, keeping the line numbers.

    Valid TOML keeps its meaning, except that a backslash in a path is never an escape.
    """
    lines = text.replace("\xa0", " ").split("\n")
    for number, line in enumerate(lines):
        if "=" in line or line.lstrip().startswith("["):
            break
        lines[number] = f"# {line}"  # a title
    return _SETTING.sub(lambda found: found[1] + _value(found[2]), "\n".join(lines))


def as_choice(value: object) -> object:
    """A value as the fixed choices are spelt: a whole number, or a word in lower case."""
    if isinstance(value, list):
        return [as_choice(item) for item in value]
    if not isinstance(value, str):
        return value
    return int(value) if re.fullmatch("[0-9]{1,9}", value) else value.strip().lower()


def _value(written: str) -> str:
    if '"' not in written and not written.startswith("'"):
        written = _CURLY.sub(r'"\1"', written)
    # In "C:\new\tape.edf", TOML would read a line break and a tab.
    if (quoted := _QUOTED.fullmatch(written)) and "\\" in _ESCAPES.sub("", quoted[1]):
        return written.replace("\\", "\\\\")
    if written.startswith("{"):
        return re.sub('"[^"]*"', lambda found: _value(found[0]), written)
    if number := _DECIMAL_COMMA.fullmatch(written):
        return f"{number[1]}.{number[2]}"
    return truth[1].lower() if (truth := _BOOLEAN.match(written)) else written
