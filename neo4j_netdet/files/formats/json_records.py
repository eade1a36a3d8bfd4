"""JSON: a list of records, a record on each line, or one object that holds such a list."""

import json
import re
from collections.abc import Iterator
from itertools import chain, islice

import numpy as np
import pandas as pd

from ...model.errors import InputError
from ...model.notes import Notes
from ...model.values import TEXT
from ..cells import LIST_MARK
from ..headers import HEAD, NotTheTable, Wanted, find_start, folded, locate
from ..limits import JSON_DEPTH, JSON_OBJECT_BYTES, LimitError
from .collector import BATCH, Collector
from .content import Content

BETWEEN = re.compile(r"[\s,\x1e]*")
STRING = re.compile(r'"(?:[^"\\]++|\\.)*+"')
DECODER = json.JSONDecoder(parse_int=str, parse_float=str, parse_constant=str)  # numbers keep every digit


def recognises(content: Content) -> bool:
    """Whether the text opens an object, or a list of objects or lists."""
    return bool(re.match(rb'\s*(?:\{\s*["}]|\[\s*[\[{\]])', content.first_block))


def read(content: Content, wanted: Wanted, notes: Notes) -> Iterator[pd.DataFrame]:
    """A nested value is named by its path, such as from.address. Rows are numbered by record."""
    name = content.name
    records = _values(content.blocks(), name)
    head = list(islice(records, HEAD))
    if (
        len(head) == 1
        and isinstance(head[0], dict)
        and not _has_columns(head[0], wanted)
        and (lists := _lists(head[0]))
    ):
        fitting = {path: found for path, found in lists.items() if _has_columns(found[0], wanted)} or lists
        path = max(fitting, key=lambda path: len(fitting[path]))
        notes.say(f"Read the list {path!r} of {name}" + (f", of {len(lists)} lists." if len(lists) > 1 else "."))
        head, records = fitting[path][:HEAD], iter(fitting[path][HEAD:])
    if not head:
        raise NotTheTable(f"{name} is empty. It needs a record for each row.")
    numbered = enumerate(chain(head, records), 1)
    if isinstance(head[0], list):
        top = [(number, _cells(record, number, name)) for number, record in enumerate(head, 1)]
        start = find_start([cells for _, cells in top], wanted)
        rows = ((number, _cells(record, number, name)) for number, record in numbered)
        yield from Collector(name, top, start, wanted, notes).collect(islice(rows, start.row + start.headed, None))
        return
    keys: dict[str, None] = {}
    while batch := list(islice(numbered, BATCH)):
        flat = [_flattened(record, number, name) for number, record in batch]
        keys |= dict.fromkeys(chain.from_iterable(flat))
        columns = {}
        for column, place in locate(list(keys), wanted, name).items():
            own = list(keys)[place]
            columns[column] = pd.array([_text(record.get(own)) for record in flat], TEXT)
        yield pd.DataFrame(columns, np.array([number for number, _ in batch]))


def _values(blocks: Iterator[bytes], name: str) -> Iterator[object]:
    """The items of a list, or else each value in turn, holding little more than one in memory."""
    text, place, line, count = next(blocks, b"").decode(), 0, 1, 0
    lines_of_lists = re.match(r"\s*\[[^\n]*\]\s*\n\s*\[", text)
    listed = text.lstrip().startswith("[") and not lines_of_lists
    place = text.index("[") + 1 if listed else 0
    while True:
        gap = BETWEEN.match(text, place)
        place = gap.end() if gap else place
        if listed and text.startswith("]", place):
            listed, place = False, place + 1
            continue
        try:
            value, end = DECODER.raw_decode(text, place)
        except json.JSONDecodeError as error:
            waiting, line = text[place:], line + text.count("\n", 0, place)
            cut_short = error.msg.startswith("Unterminated") or error.pos > len(text) - 10
            more = b"".join(islice(blocks, 1 + (len(waiting) >> 22))).decode() if cut_short else ""
            if len(waiting) > JSON_OBJECT_BYTES:
                raise LimitError(
                    f"{name} holds one JSON value of over {JSON_OBJECT_BYTES >> 20} MB, which is the limit. "
                    "Save its records as a list, or one to a line."
                ) from None
            if more:
                text, place = waiting + more, 0
                continue
            if waiting or listed:
                where = line + waiting.count("\n", 0, error.pos - place)
                raise InputError(
                    f"{name} is not valid JSON at line {where}: {error.msg}. Get a whole copy of it."
                ) from None
            return
        except RecursionError:
            raise _too_deep(name, count + 1) from None
        count += 1
        if (
            text.count("[", place, end) + text.count("{", place, end) > JSON_DEPTH
            and _depth(text[place:end]) > JSON_DEPTH
        ):
            raise _too_deep(name, count)
        place = end
        yield value


def _depth(text: str) -> int:
    marks = np.frombuffer(STRING.sub("", text).encode(), np.uint8)
    steps = np.isin(marks, list(b"[{")).view(np.int8) - np.isin(marks, list(b"]}")).view(np.int8)
    return int(steps[steps != 0].cumsum().max(initial=0))


def _too_deep(name: str, record: int) -> LimitError:
    return LimitError(f"Record {record} of {name} is nested over {JSON_DEPTH} deep, which is the limit. Flatten it.")


def _lists(wrapper: dict[str, object]) -> dict[str, list[object]]:
    flat = _flattened(wrapper, 1, "")
    return {
        path: value
        for path, value in flat.items()
        if isinstance(value, list) and value and isinstance(value[0], dict | list)
    }


def _has_columns(record: object, wanted: Wanted) -> bool:
    keys = set(map(folded, _flattened(record, 1, ""))) if isinstance(record, dict) else set()
    return len(keys & set(map(folded, wanted.columns or wanted.optional))) >= 2


def _flattened(record: object, number: int, name: str, prefix: str = "") -> dict[str, object]:
    if not isinstance(record, dict):
        raise InputError(f"Record {number} of {name} is not an object like the others. Remove it.")
    if not prefix and dict not in map(type, record.values()):
        return record
    flat: dict[str, object] = {}
    for key, value in record.items():
        flat |= _flattened(value, number, name, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: value}
    return flat


def _cells(record: object, number: int, name: str) -> list[str]:
    if not isinstance(record, list):
        raise InputError(f"Record {number} of {name} is not a list like the others. Remove it.")
    return list(map(_text, record))


def _text(value: object) -> str:
    if isinstance(value, str):
        return value if value.isascii() else value.encode(errors="replace").decode()
    if isinstance(value, list):
        return LIST_MARK.join(map(_text, value))
    return "" if value is None else json.dumps(value)
