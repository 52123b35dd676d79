"""The names of the classes, and how people write them. Each parser raises ValueError."""

import re

REGIMES = ("LEO", "HEO", "MEO", "GEO", "OTHER")
EDR_GROUPS = ("0", "1", "2-4", "5-7", "8-10")
BEHAVIOURS = ("passive", "manoeuvring", "thrusting")
MIXES = {
    0: "unknown",
    1: "range",
    2: "interferometer",
    3: "angles",
    4: "range + interferometer",
    5: "range + angles",
    6: "range + angles + interferometer",
    7: "angles + interferometer",
}


def parse_regime(text: str) -> str:
    if (name := text.strip().upper()) in REGIMES:
        return name
    raise ValueError(f'"{text}" is not a regime. Use {", ".join(REGIMES)}.')


def parse_edr_group(text: str) -> str:
    name = re.sub(r"\s*[-\N{EN DASH}]\s*", "-", text.strip()).removesuffix(".0")
    if name in EDR_GROUPS:
        return name
    dated = re.search(r"[A-Za-z]{3}|\d{4}|/", name)
    hint = (
        " A spreadsheet may have turned it into a date: keep the column as text." if dated else ""
    )
    raise ValueError(f'"{text}" is not an EDR group. Use {", ".join(EDR_GROUPS)}.{hint}')


def parse_behaviour(text: str) -> str:
    if (name := text.strip().lower()) in BEHAVIOURS:
        return name
    raise ValueError(f'"{text}" is not a behaviour. Use {", ".join(BEHAVIOURS)}.')


def parse_mix(text: str) -> int:
    if (name := text.strip().removesuffix(".0")) in map(str, MIXES):
        return int(name)
    raise ValueError(f'"{text}" is not a tracking mix. Use 0 to {max(MIXES)}.')
