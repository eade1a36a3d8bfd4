"""XML and OFX's SGML into trees of elements, within the limits, and with no DTD or entity of the file's own."""

import html
import re
from collections.abc import Collection
from xml.etree.ElementTree import Element, SubElement, TreeBuilder
from xml.parsers import expat

from ...model.errors import InputError
from ..limits import MARKUP_DEPTH, LimitError

ROOT = "file"  # the element that is put round a file's own
XML_DECLARATION = re.compile(r"<\?xml\s[^<>]*>")
SGML_MARK = re.compile(
    r"<!--.*?(?:-->|\Z)|<!\[CDATA\[(?P<literal>.*?)(?:\]\]>|\Z)"
    r"|<(?P<end>/?)(?:\w++:)?(?P<tag>[A-Za-z][\w.]*+)(?:\s++[\w:]++=[^<>]*+)?\s*+(?P<empty>/?)>",
    re.DOTALL,
)
CHARACTER_REFERENCE = re.compile(r"&(?:amp|lt|gt|quot|apos|nbsp|#[0-9]{1,7}|#x[0-9a-fA-F]{1,6});")


def text_at(element: Element, *paths: str) -> str:
    """The text at the first of these paths that has any."""
    for path in paths:
        text = element.findtext(path, "").strip()
        if text:
            return text
    return ""


def xml_tree(text: str, name: str) -> Element:
    """The elements of XML, named without their namespaces, under one root.

    That root lets a header and several documents lie side by side, as banks send them. It also leaves no place where
    the parser would accept a DTD, so no entity can be declared.
    """
    _refuse_dtd(text, name)
    builder = TreeBuilder()
    depth = -1

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        depth += 1
        if depth > MARKUP_DEPTH:
            raise _too_deep(name)
        builder.start(tag.rpartition(":")[2], attributes)

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(tag.rpartition(":")[2])

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler = start
    parser.EndElementHandler = end
    parser.CharacterDataHandler = builder.data
    try:
        parser.Parse(f"<{ROOT}>{XML_DECLARATION.sub('', text)}</{ROOT}>", True)
    except expat.ExpatError as error:
        raise InputError(
            f"{name} is not valid XML at line {error.lineno}: {expat.ErrorString(error.code)}. Get a whole copy of it."
        ) from None
    return builder.close()


def sgml_tree(text: str, must_close: Collection[str], name: str) -> Element:
    """The elements of OFX, named in upper case, under one root. Only those in `must_close` need an end tag.

    This reads OFX's XML too, in which banks leave bare ampersands and open tags.
    """
    _refuse_dtd(text, name)
    root = Element(ROOT)
    ancestors = [root]
    value: list[str] = []  # the text since the last tag
    place = 0
    for mark in SGML_MARK.finditer(text):
        value.append(CHARACTER_REFERENCE.sub(lambda match: html.unescape(match[0]), text[place : mark.start()]))
        place = mark.end()
        if not mark["tag"]:
            value.append(mark["literal"] or "")
            continue
        latest = ancestors[-1]
        words = "".join(value).strip()
        value.clear()
        if words and latest is not root and latest.tag not in must_close and not len(latest):
            latest.text = words
            ancestors.pop()
        tag = mark["tag"].upper()
        if mark["end"]:
            _close(tag, ancestors, must_close, name)
        elif not mark["empty"]:
            ancestors.append(SubElement(ancestors[-1], tag))
        if len(ancestors) - 1 > MARKUP_DEPTH:
            raise _too_deep(name)
    _close(ROOT, ancestors, must_close, name)
    return root


def _close(tag: str, ancestors: list[Element], must_close: Collection[str], name: str) -> None:
    """End an element. One still open within it was an empty value, and what seemed its children are its siblings."""
    if all(element.tag != tag for element in ancestors):
        if tag in must_close:
            raise InputError(f"{name} is damaged: a </{tag}> has no <{tag}>. Get a whole copy of it.")
        return
    while (element := ancestors.pop()).tag != tag:
        if element.tag in must_close:
            raise InputError(f"{name} is cut short or damaged: a <{element.tag}> never ends. Get a whole copy of it.")
        ancestors[-1].extend(element)
        del element[:]


def _refuse_dtd(text: str, name: str) -> None:
    if "<!DOCTYPE" in text or "<!ENTITY" in text:
        raise InputError(
            f"{name} declares a DTD or entities, which are never read, and which no statement needs. "
            "Remove its <!DOCTYPE ...>, or export the statement again."
        )


def _too_deep(name: str) -> LimitError:
    return LimitError(f"{name} is nested over {MARKUP_DEPTH} deep, which is the limit. Export the statement again.")
