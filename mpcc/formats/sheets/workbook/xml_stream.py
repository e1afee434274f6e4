"""Large XML documents, a few elements at a time.

The parser's C code builds the tree, since a Python handler for each of millions of elements takes
twice as long. Finished rows are cut off it as it grows, which keeps it small.
"""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from xml.etree.ElementTree import Element, TreeBuilder, XMLParser

TRUE = ("1", "true")
_CHUNK = 16384  # bytes, whose elements stay in the processor's cache
_USUAL = b"http://schemas.openxmlformats.org/spreadsheetml/2006/main"


def _growing(xml: bytes) -> Iterator[tuple[Element, bool]]:
    """The document's root again and again as it is parsed, and whether it is now whole."""
    builder = TreeBuilder()
    holder = builder.start("document", {})  # the only way to reach a tree before it is finished
    parser = XMLParser(target=builder)
    # Short tags are quicker by a fifth. Where the usual namespace is declared only once, as the
    # default, leaving that out renames all its elements alike.
    head = xml[:_CHUNK]
    parser.feed(head.replace(b' xmlns="%s"' % _USUAL, b"") if xml.count(_USUAL) == 1 else head)
    for start in range(_CHUNK, len(xml), _CHUNK):
        parser.feed(xml[start : start + _CHUNK])
        if len(holder):
            yield holder[0], False
    parser.close()
    yield holder[0], True


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Elements form no cycles, and looking for them would take a quarter of the time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@_collector_paused()
def drained(xml: bytes, container: str, take: Callable[[list[Element], str], None]) -> Element:
    """Gives `take` the container's children in batches, with their "{namespace}".

    Returns the rest of the document, by local names.
    """
    parent = None
    for root, is_whole in _growing(xml):
        if parent is None:
            parent = next((each for each in (root, *root) if local(each.tag) == container), None)
        if parent is not None:
            finished = slice(None if is_whole else -1)
            take(parent[finished], parent.tag.removesuffix(container))
            del parent[finished]
    return localized(root)


def local(name: str) -> str:
    return name.rpartition("}")[2]


def localized(root: Element) -> Element:
    """Without namespaces, of which transitional and strict OOXML have different ones."""
    for each in root.iter():
        each.tag, each.attrib = local(each.tag), {local(k): v for k, v in each.items()}
    return root
