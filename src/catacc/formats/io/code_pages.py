"""Telling the code page of text that is not UTF-8, by how likely each makes its words.

A file here is nearly all ASCII, with a few short names: too little for detectors made for prose.
Each code page is scored by the natural logarithm of the chance of the characters that it gives.
"""

import codecs
import os
import re
from collections.abc import Callable
from functools import partial
from itertools import islice
from math import log
from typing import NamedTuple

from catacc.exceptions import InputError

VARIABLE = "CATACC_ENCODING"
WESTERN = "cp1252"

_WORD = re.compile(rb"[\x40-\x7e]{0,40}[\x80-\xff][\x40-\x7e\x80-\xff]*")
_LINE_WITH_WORDS = re.compile(rb"[\x80-\xff][^\n]*")
_MOST_WORDS = 300
_HEAD_STARTS = {WESTERN: 6.0, "cp1251": 1.0, "iso8859-5": -5.0}
_CLEAR_LEAD = 3.0
_POOR_FIT_PER_BYTE = -4.7
_ASCII, _UNLIKELY, _ODD_NEIGHBOUR = -3.3, -14.0, -5.0
_CYRILLIC_BY_FREQUENCY = "оаеинтрсклвмпдуяызбгьчйхжшюцфэщіёъїєґў"
_ACCENTED = "àáâãäåæçèéêëìíîïñòóôõöøùúûüýßœšžðþ"
_SIGNS = "°±µ²³·×§©®«»“”‘’„–—…€£№\xa0"  # noqa: RUF001
# Characters of the names of satellites, sensors and places, in each of their written forms.
_USUAL_HAN = (
    "一二三四五六七八九十号號星卫衛天宫宮神舟北斗风風云雲高分遥遙感资資源实實践踐试試验驗海洋"
    "中国國长長征火箭碎片空间間站雷达達测測控观觀光学學望远遠镜鏡台臺文地面基山东東西南京上"
    "大小新气氣象通信技术術科球月日本人工福尔爾摩沙美宇宙局所际際吉林安春昆明州川田原岛島合计計"
)


class Guess(NamedTuple):
    encoding: str
    sure: bool


def chosen_encoding() -> str | None:
    """The encoding that the user named for files that are not UTF-8, if any."""
    if not (name := os.environ.get(VARIABLE)):
        return None
    try:
        b"\xff".decode(name, "replace")
    except (LookupError, UnicodeError):
        reason = f'"{name}" is not an encoding. Use a name such as cp1251 or gbk.'
        raise InputError(reason) from None
    return codecs.lookup(name).name


def guess_code_page(content: bytes) -> Guess:
    """The likeliest of the Western, Cyrillic, Chinese, Japanese and Korean code pages."""
    lines = (
        content[max(found.start() - 40, 0) : found.end()][:100_000]
        for found in islice(_LINE_WITH_WORDS.finditer(content), 10 * _MOST_WORDS)
    )
    ends = (line.rpartition(b"\n")[2] for line in lines)
    words = list(dict.fromkeys(word for line in ends for word in _WORD.findall(line)))
    sample = b" ".join(words[:_MOST_WORDS])
    scores = {name: _score(sample.decode(name, "replace"), of) for name, of in _MODELS.items()}
    scores = {name: score + _HEAD_STARTS.get(name, 0) for name, score in scores.items()}
    best, second = sorted(scores, key=scores.__getitem__, reverse=True)[:2]
    fits = scores[best] > _POOR_FIT_PER_BYTE * len(sample.replace(b" ", b""))
    return Guess(best, fits and scores[best] - scores[second] > _CLEAR_LEAD)


def _score(text: str, chance_of: Callable[[str, str], float]) -> float:
    total = 0.0
    for before, character in zip(f" {text}", text, strict=False):
        if character == " ":
            continue
        if character.isascii():
            total += _ASCII if character.isalpha() else 2 * _ASCII
        else:
            total += chance_of(character, before)
        if before.isalpha() and character.isalpha():
            changes_script = chance_of is not _western and before.isascii() != character.isascii()
            total += _ODD_NEIGHBOUR * (changes_script + (before.islower() and character.isupper()))
    return total


def _western(character: str, before: str) -> float:
    chance = -4.0 if character.lower() in _ACCENTED or character in _SIGNS else -8.0
    return chance if before.isascii() else chance - 2


def _cyrillic(character: str, before: str) -> float:
    if (rank := _CYRILLIC_BY_FREQUENCY.find(character.lower())) < 0:
        return -6.0 if character in _SIGNS else _UNLIKELY
    starts_small = before == " " and character.islower()
    return log(0.1) - 0.105 * rank - starts_small - 0.2 * character.isupper()


def _han(encoding: str, usual: tuple[bytes, bytes], character: str, _before: str) -> float:
    """Each standard puts its few thousand everyday characters in one range, the ``usual``."""
    if character in _USUAL_HAN:
        return -5.5
    if "\u3041" <= character <= "\u30fc":  # kana
        return -5.0 if encoding in ("cp932", "euc_jp") else -11.0
    if character in "、。・（）－，：　":  # noqa: RUF001
        return -6.0
    code = character.encode(encoding, "replace")
    in_table = len(code) == 2 and (encoding != "gb18030" or code[1] > 0xA0)
    return -8.7 if in_table and usual[0] <= code <= usual[1] else _UNLIKELY


def _hangul(character: str, _before: str) -> float:
    if not "가" <= character <= "힣" or character.encode("cp949") < b"\xb0\xa1":
        return _UNLIKELY
    if character.encode("cp949")[1] < 0xA1:
        return _UNLIKELY
    rest, final = divmod(ord(character) - ord("가"), 28)
    initial, vowel = divmod(rest, 21)
    # Doubled consonants, most diphthongs and most final consonants are rare.
    rare = (
        (initial in (1, 4, 8, 10, 13))
        + (vowel not in (0, 1, 4, 5, 6, 8, 9, 13, 16, 18, 20))
        + (final not in (0, 1, 4, 8, 16, 21))
    )
    return -6.6 - 2.5 * rare


_MODELS: dict[str, Callable[[str, str], float]] = {
    WESTERN: _western,
    **dict.fromkeys(["cp1251", "koi8-u", "cp866", "iso8859-5"], _cyrillic),
    "gb18030": partial(_han, "gb18030", (b"\xb0\xa1", b"\xd7\xf9")),
    "cp950": partial(_han, "cp950", (b"\xa4\x40", b"\xc6\x7e")),
    "cp932": partial(_han, "cp932", (b"\x88\x9f", b"\x98\x72")),
    "euc_jp": partial(_han, "euc_jp", (b"\xb0\xa1", b"\xcf\xd3")),
    "cp949": _hangul,
}
