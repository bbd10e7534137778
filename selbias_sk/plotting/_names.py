"""Names that fit beside an axis, and still tell the rows apart."""

import re

from .._utils import DataLike, as_text

# A choice of layout: names take about half of the width.
_MAX_LENGTH = 44


def shorten(names: DataLike) -> list[str]:
    texts = [as_text(name) for name in names]
    if any(len(text) > _MAX_LENGTH for text in texts):
        texts = _distinct_parameters(texts)
    return [_cut_in_the_middle(text) for text in texts]


def _distinct_parameters(texts: list[str]) -> list[str]:
    """Drop from "step__a=1, step__b=2" what all share, and the steps if none clash."""
    rows = [_parameters(text) for text in texts]
    shared = set(rows[0]).intersection(*rows)
    texts = [", ".join([p for p in row if p not in shared] or row) for row in rows]
    keys = set(re.findall(r"\b(\w+)=", " ".join(texts)))
    if len({key.rpartition("__")[2] for key in keys}) < len(keys):
        return texts
    return [re.sub(r"\b\w+__(?=\w+=)", "", text) for text in texts]


def _parameters(text: str) -> list[str]:
    """Each "name=value". A value that is an estimator keeps its own parameters."""
    found: list[str] = []
    for piece in re.split(r", (?=\w+=)", text):
        if found and found[-1].count("(") > found[-1].count(")"):
            found[-1] += f", {piece}"
        else:
            found.append(piece)
    return found


def _cut_in_the_middle(text: str) -> str:
    """Shorten a long name in the middle, since names tend to differ at their ends."""
    half = _MAX_LENGTH // 2
    return text if len(text) <= _MAX_LENGTH else f"{text[: half - 1]}…{text[-half:]}"
