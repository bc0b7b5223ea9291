"""Recognising units of voltage, however a file spells them."""

import re

MICROVOLT = 1e-6

_PREFIXES = {"": 1.0, "m": 1e-3, "milli": 1e-3, "n": 1e-9, "nano": 1e-9}
# µ as ASCII, as either Unicode letter, and as UTF-8 or Shift JIS that was read as Latin-1.
_PREFIXES |= dict.fromkeys(["u", "micro", "µ", "μ", "âµ", "î¼", "\x83ê"], MICROVOLT)
_SUFFIX = re.compile(r"(.+?)\s*(?:[(\[]\s*([^()\[\]]+?)\s*[)\]]|[_/ ](\w{1,10}))")


def volts_per(unit: str) -> float | None:
    """How many volts one `unit` is, or None if it is not a unit of voltage."""
    found = re.fullmatch(r"(.*?)[ -]?v(?:olts?)?", unit.strip("\0 ").lower())
    return _PREFIXES.get(found[1]) if found else None


def split_unit(label: str) -> tuple[str, str]:
    """The name and unit in a label like "O1 (mV)". The unit is empty if it is no voltage."""
    found = _SUFFIX.fullmatch(label[:200].strip())
    if found and volts_per(unit := found[2] or found[3]):
        return found[1], unit
    return label, ""
