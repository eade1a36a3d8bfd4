"""Users' ids and names, cut to fit a picture and still told apart.

Widths are those of Arial. A picture holds each line to its width with SVG's `textLength`, so that a label takes the
same room in whatever font a browser finds.
"""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from itertools import takewhile

from ..model.plain import printable

FONT_SIZE = 12  # as picture.css has it
ELLIPSIS = "\u2026"
LONGEST = 200  # characters at each end of a text that are looked at
TAIL_SHARE = 0.45  # of a line whose middle is cut out: long ids, such as wallets', tend to differ at their ends
# The letters of each width, as a share of the font's size.
LETTERS = {
    0.22: "ijl'|",
    0.28: "ftI !,./:;[]\\",
    0.33: 'r()-`{}"',
    0.5: "cksvxyzJ",
    0.56: "abdeghnopquL0123456789#$?_",
    0.61: "FTZ+<=>~",
    0.67: "ABEKPSVXY&",
    0.72: "wCDHNRU",
    0.78: "GOQ",
    0.85: "mM%",
    1.0: f"W@{ELLIPSIS}",
}
WIDTHS = {letter: width for width, letters in LETTERS.items() for letter in letters}
WORD = re.compile(r"[^ _/-]*[ _/-]?")  # with the character after which a line may break


def width_of(text: str) -> float:
    """How wide a line is, in pixels.

    >>> width_of("ill") < width_of("WWW") == width_of("\u9280\u884c\u9280")
    True
    """
    return FONT_SIZE * sum(map(_letter_width, text))


def _letter_width(letter: str) -> float:
    if letter in WIDTHS:
        return WIDTHS[letter]
    if unicodedata.category(letter) in ("Mn", "Me"):
        return 0
    if unicodedata.east_asian_width(letter) in "WF":
        return 1
    unaccented = unicodedata.normalize("NFD", letter)[0]
    return WIDTHS.get(unaccented, 0.72 if letter.isupper() else 0.58)


def wrapped(text: str, width: float, most_lines: int) -> list[str]:
    """Text as a few lines, broken between words if it has any. What does not fit is cut from the last line's middle.

    >>> wrapped("Bank of the North Atlantic Islands, Harbour Branch", 110, 2)
    ['Bank of the North', 'Atlantic Isl\u2026 Branch']
    """
    rest = _tidy(text)
    lines: list[str] = []
    while len(lines) < most_lines - 1 and width_of(rest) > width:
        line = _first_line(rest, width)
        lines.append(line.rstrip())
        rest = rest[len(line) :].lstrip()
    return [*lines, _without_middle(rest, width)] if rest else lines


def told_apart(texts: Iterable[str], width: float, most_lines: int) -> dict[str, list[str]]:
    """Each text `wrapped`, such that no two look the same: those that would are shown from where they differ."""
    labels = {text: wrapped(text, width, most_lines) for text in texts}
    for _ in labels:
        twins = _twins(labels)
        if not twins:
            break
        for alike in twins:
            labels |= _by_their_difference(alike, width, most_lines)
    if _twins(labels):
        return {text: wrapped(f"({number}) {text}", width, most_lines) for number, text in enumerate(labels, 1)}
    return labels


def _twins(labels: dict[str, list[str]]) -> list[list[str]]:
    """The sets of texts that have one label."""
    texts_of = defaultdict(list)
    for text, lines in labels.items():
        texts_of[tuple(lines)].append(text)
    return [texts for texts in texts_of.values() if len(texts) > 1]


def _by_their_difference(texts: list[str], width: float, most_lines: int) -> dict[str, list[str]]:
    """Labels with the start that the texts share, and then the words at which they part."""
    same_letters = takewhile(lambda letters: len(set(letters)) == 1, zip(*texts, strict=False))
    shared = "".join(letters[0] for letters in same_letters)
    last_word = re.split(r"[ _/-]", shared)[-1]
    parting = len(shared) - len(_tail(last_word, width / 5))
    opening = _head(_tidy(shared[:parting]), width * (most_lines - 0.7)).rstrip()
    labels = {}
    for text in texts:
        if most_lines == 1:
            labels[text] = [_without_end(opening + ELLIPSIS + _tidy(text[parting:]), width)]
        else:
            first_lines = wrapped(opening, width, most_lines - 1)
            labels[text] = [*first_lines, _without_end(ELLIPSIS + _tidy(text[parting:]), width)]
    return labels


def _tidy(text: str) -> str:
    """Text as a browser would show it: with single spaces, and nothing that is invisible."""
    if len(text) > 2 * LONGEST:
        text = text[:LONGEST] + text[-LONGEST:]
    return " ".join(printable(text).split())


def _first_line(text: str, width: float) -> str:
    """As many words as fit; or as many letters, if the words would leave much of the line empty."""
    letters = _head(text, width)
    words = ""
    for word in WORD.findall(text):
        if len(words + word.rstrip()) > len(letters):
            break
        words += word
    return words if len(words) > len(letters) / 3 else letters


def _without_middle(text: str, width: float) -> str:
    if width_of(text) <= width:
        return text
    tail = ELLIPSIS + _tail(text, (width - width_of(ELLIPSIS)) * TAIL_SHARE)
    return _head(text, width - width_of(tail)) + tail


def _without_end(text: str, width: float) -> str:
    return text if width_of(text) <= width else _head(text, width - width_of(ELLIPSIS)) + ELLIPSIS


def _head(text: str, width: float) -> str:
    """The longest start of a text that fits."""
    used = 0.0
    for place, letter in enumerate(text):
        used += width_of(letter)
        if used > width:
            return text[:place]
    return text


def _tail(text: str, width: float) -> str:
    return _head(text[::-1], width)[::-1]
