"""Which way round a changeover table is, as its labels say."""

import re
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from lotwheel.instances.reading.grid import Row, text_of
from lotwheel.instances.reading.structure.captions import Caption, clauses_of
from lotwheel.instances.reading.vocabulary import words, words_in

End = Literal["from", "to"]
_ENDS: dict[str, End] = {**dict.fromkeys(words("from"), "from"), **dict.fromkeys(words("to"), "to")}
_ROW, _COLUMN = words("row"), words("column")
_OTHER: dict[End, End] = {"from": "to", "to": "from"}
_MOST_WORDS_IN_A_LABEL = 3
# These also end names, as in "Line A", and join nouns, as in "temps de cycle".
_ONLY_AS_FIRST_WORD = ("a", "de")
_ACROSS, _DOWN = re.compile("[→⇒➔➜►▶>]"), re.compile("[↓⇓▼⬇]")


class Clue(NamedTuple):
    rows_are: End | None
    """It is None for a label that could be of either side."""
    label: str


def _ends_in(text: str) -> list[End]:
    found = words_in(text)
    ends = [_ENDS[word] for word in found if word in _ENDS and word not in _ONLY_AS_FIRST_WORD]
    if (found and found[0] in _ONLY_AS_FIRST_WORD) or ("de" in found and "a" in found):
        ends = [_ENDS[word] for word in found if word in _ENDS]
    return list(dict.fromkeys(ends))


def end_named(text: str) -> End | None:
    """Return the one end that a short label names, as "From SKU" and "Changeover to" do."""
    found, ends = words_in(text), _ends_in(text)
    if len(ends) == 1 and len(found) <= _MOST_WORDS_IN_A_LABEL:
        return ends[0] if found[0] in _ENDS or found[-1] in _ENDS else None
    return None


def clues_around(
    above: Sequence[Row], header: Row, below: Sequence[Row], side: int, captions: list[Caption]
) -> Iterator[Clue]:
    """Yield the clues to a matrix's direction. `side` is where its names stand."""
    corner = [text_of(cell) for cell in header.cells[: side + 1] if cell != ""]
    yield from _corner_clues(" / ".join(dict.fromkeys(corner)))
    for row in above:
        for at, text in enumerate(map(text_of, row.cells)):
            if at > side and (end := end_named(text)):
                yield Clue(_OTHER[end], text)
            elif at <= side and len(words_in(text)) <= _MOST_WORDS_IN_A_LABEL:
                yield from _corner_clues(text)
    for row in below:
        for text in map(text_of, row.cells[: side + 1]):
            if end := end_named(text):
                yield Clue(end, text)
    for caption in captions:
        yield from _sentence_clues(caption.text)


def _corner_clues(text: str) -> Iterator[Clue]:
    ends = _ends_in(text)
    if not ends:
        return
    if sentence := list(_sentence_clues(text)):
        yield from sentence
    elif (across := _ACROSS.search(text)) and (down := _DOWN.search(text)) and len(ends) == 2:
        yield Clue(ends[0] if down.start() < across.start() else ends[1], text)
    elif len(ends) == 2:
        # In a cell that is split by a diagonal, the upper line labels the columns.
        split = ends[0] == "to" and "\n" in text
        yield Clue(ends[1] if split else ends[0], text)
    elif _ACROSS.search(text) or _DOWN.search(text):
        yield Clue(_OTHER[ends[0]] if _ACROSS.search(text) else ends[0], text)
    elif end_named(text) == "to":
        yield Clue(None, text)


def _sentence_clues(text: str) -> Iterator[Clue]:
    """Yield the clues in a sentence, such as "rows = from" or "from column to row"."""
    for clause in clauses_of(re.sub(r"[()\[\]]", " ", text)):
        telling = [w for w in words_in(clause) if w in _ROW or w in _COLUMN or w in _ENDS]
        pairs = list(zip(telling[::2], telling[1::2], strict=False))
        if len(telling) in (2, 4) and all((a in _ENDS) != (b in _ENDS) for a, b in pairs):
            for pair in pairs:
                axis, word = sorted(pair, key=lambda word: word in _ENDS)
                if word not in _ONLY_AS_FIRST_WORD or len(telling) == 4:
                    yield Clue(_ENDS[word] if axis in _ROW else _OTHER[_ENDS[word]], text)
