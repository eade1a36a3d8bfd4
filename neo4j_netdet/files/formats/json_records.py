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
from ..decoding import BLOCK
from ..headers import HEAD, NotTheTable, Wanted, find_start, folded, locate
from ..limits import JSON_DEPTH, JSON_OBJECT_BYTES, LimitError
from .collector import BATCH, Collector
from .content import Content

BETWEEN = re.compile(r"[\s,\x1e]*")  # what may lie between two records
CUT_MARGIN = 10  # characters. An error this near the end of a block may only mean that the block ends mid-value
STRING = re.compile(r'"(?:[^"\\]++|\\.)*+"')
DECODER = json.JSONDecoder(parse_int=str, parse_float=str, parse_constant=str)  # numbers keep every digit


def recognises(content: Content) -> bool:
    """Whether the text opens an object, or a list of objects or lists."""
    return bool(re.match(rb'\s*(?:\{\s*["}]|\[\s*[\[{\]])', content.first_block))


def read(content: Content, wanted: Wanted, notes: Notes) -> Iterator[pd.DataFrame]:
    """The wanted columns. A nested value is named by its path, such as from.address. Rows are numbered by record."""
    name = content.name
    records = _values(content.blocks(), name)
    head = list(islice(records, HEAD))
    wrapped = _wrapped_records(head, wanted, name, notes)
    if wrapped:
        head = wrapped[:HEAD]
        records = iter(wrapped[HEAD:])
    if not head:
        raise NotTheTable(f"{name} is empty. It needs a record for each row.")
    numbered = enumerate(chain(head, records), 1)
    if isinstance(head[0], list):
        yield from _read_lists(head, numbered, wanted, name, notes)
    else:
        yield from _read_objects(numbered, wanted, name)


def _wrapped_records(head: list[object], wanted: Wanted, name: str, notes: Notes) -> list[object] | None:
    """The records, if the file is one object that wraps them: its longest list, of those with the wanted columns."""
    if len(head) != 1 or not isinstance(head[0], dict) or _has_columns(head[0], wanted):
        return None
    lists = _lists(head[0])
    if not lists:
        return None
    fitting = [path for path, records in lists.items() if _has_columns(records[0], wanted)]
    longest = max(fitting or lists, key=lambda path: len(lists[path]))
    among = f", of {len(lists)} lists" if len(lists) > 1 else ""
    notes.say(f"Read the list {longest!r} of {name}{among}.")
    return lists[longest]


def _read_lists(
    head: list[object], numbered: Iterator[tuple[int, object]], wanted: Wanted, name: str, notes: Notes
) -> Iterator[pd.DataFrame]:
    """Records that are lists of cells, of which one may be a header."""
    top = [(number, _cells(record, number, name)) for number, record in enumerate(head, 1)]
    start = find_start([cells for _, cells in top], wanted)
    collector = Collector(name, top, start, wanted, notes)
    rows = ((number, _cells(record, number, name)) for number, record in numbered)
    return collector.collect(islice(rows, start.first_data_row, None))


def _read_objects(numbered: Iterator[tuple[int, object]], wanted: Wanted, name: str) -> Iterator[pd.DataFrame]:
    """Records that are objects. Their keys, in the order in which they first appear, are the header."""
    keys: dict[str, None] = {}
    while batch := list(islice(numbered, BATCH)):
        flat = [_flattened(record, number, name) for number, record in batch]
        keys |= dict.fromkeys(chain.from_iterable(flat))
        header = list(keys)
        columns = {}
        for column, place in locate(header, wanted, name).items():
            key = header[place]
            columns[column] = pd.array([_text(record.get(key)) for record in flat], TEXT)
        yield pd.DataFrame(columns, np.array([number for number, _ in batch]))


def _values(blocks: Iterator[bytes], name: str) -> Iterator[object]:
    """The items of a list, or else each value in turn, holding little more than one in memory."""
    text = next(blocks, b"").decode()
    lines_of_lists = re.match(r"\s*\[[^\n]*\]\s*\n\s*\[", text)
    in_list = text.lstrip().startswith("[") and not lines_of_lists
    place = text.index("[") + 1 if in_list else 0
    line = 1  # on which `text` begins
    count = 0
    while True:
        gap = BETWEEN.match(text, place)
        if gap:
            place = gap.end()
        if in_list and text.startswith("]", place):
            in_list = False
            place += 1
            continue
        try:
            value, end = DECODER.raw_decode(text, place)
        except json.JSONDecodeError as error:
            unread = text[place:]
            line += text.count("\n", 0, place)
            more = _continuation(blocks, error, len(unread), name)
            if more:
                text = unread + more
                place = 0
                continue
            if unread or in_list:
                line += unread.count("\n", 0, error.pos - place)
                raise InputError(
                    f"{name} is not valid JSON at line {line}: {error.msg}. Get a whole copy of it."
                ) from None
            return
        except RecursionError:
            raise _too_deep(name, count + 1) from None
        count += 1
        brackets = text.count("[", place, end) + text.count("{", place, end)  # a quick bound on the depth
        if brackets > JSON_DEPTH and _depth(text[place:end]) > JSON_DEPTH:
            raise _too_deep(name, count)
        place = end
        yield value


def _continuation(blocks: Iterator[bytes], error: json.JSONDecodeError, unread: int, name: str) -> str:
    """More text, if a value failed to parse because it was cut short after `unread` characters.

    A long value gets as much again, so that it is parsed only a few times over.
    """
    cut_short = error.msg.startswith("Unterminated") or error.pos > len(error.doc) - CUT_MARGIN
    block_count = 1 + unread // BLOCK if cut_short else 0
    more = b"".join(islice(blocks, block_count)).decode()
    if unread > JSON_OBJECT_BYTES:
        raise LimitError(
            f"{name} holds one JSON value of over {JSON_OBJECT_BYTES >> 20} MB, which is the limit. "
            "Save its records as a list, or one to a line."
        ) from None
    return more


def _depth(text: str) -> int:
    """How deep a value's lists and objects are nested."""
    marks = np.frombuffer(STRING.sub("", text).encode(), np.uint8)
    opening = np.isin(marks, list(b"[{")).view(np.int8)
    closing = np.isin(marks, list(b"]}")).view(np.int8)
    steps = opening - closing
    return int(steps[steps != 0].cumsum().max(initial=0))


def _too_deep(name: str, record: int) -> LimitError:
    return LimitError(f"Record {record} of {name} is nested over {JSON_DEPTH} deep, which is the limit. Flatten it.")


def _lists(wrapper: dict[str, object]) -> dict[str, list[object]]:
    """The lists within an object that could be lists of records, by path."""
    flat = _flattened(wrapper, 1, "")
    return {
        path: value
        for path, value in flat.items()
        if isinstance(value, list) and value and isinstance(value[0], dict | list)
    }


def _has_columns(record: object, wanted: Wanted) -> bool:
    """Whether a record is an object with at least two of the wanted columns."""
    if not isinstance(record, dict):
        return False
    keys = set(map(folded, _flattened(record, 1, "")))
    names = set(map(folded, wanted.columns or wanted.optional))
    return len(keys & names) >= 2


def _flattened(record: object, number: int, name: str, prefix: str = "") -> dict[str, object]:
    """An object's values by their dotted paths."""
    if not isinstance(record, dict):
        raise InputError(f"Record {number} of {name} is not an object like the others. Remove it.")
    if not prefix and dict not in map(type, record.values()):
        return record
    flat: dict[str, object] = {}
    for key, value in record.items():
        if isinstance(value, dict):
            flat |= _flattened(value, number, name, f"{prefix}{key}.")
        else:
            flat[prefix + key] = value
    return flat


def _cells(record: object, number: int, name: str) -> list[str]:
    """The cells of a record that is a list."""
    if not isinstance(record, list):
        raise InputError(f"Record {number} of {name} is not a list like the others. Remove it.")
    return list(map(_text, record))


def _text(value: object) -> str:
    """A value as a cell. Half of a surrogate pair, which JSON allows and UTF-8 does not, becomes '?'."""
    if isinstance(value, str):
        return value if value.isascii() else value.encode(errors="replace").decode()
    if isinstance(value, list):
        return LIST_MARK.join(map(_text, value))
    return "" if value is None else json.dumps(value)
