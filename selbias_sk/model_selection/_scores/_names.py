"""The names of models in a table."""

from collections import Counter
from collections.abc import Hashable, Sequence
from typing import Any

from ..._utils import show


def candidate_names(candidates: Sequence[dict[str, Any]]) -> list[str]:
    """Each candidate's parameters as text, with its position if they are not unique."""

    def text(value: Any) -> str:
        return (
            f"{value:.4g}" if isinstance(value, float) else " ".join(str(value).split())
        )

    names = [", ".join(f"{k}={text(v)}" for k, v in c.items()) for c in candidates]
    uses = Counter(names)
    return [name if uses[name] == 1 else f"{name} #{i}" for i, name in enumerate(names)]


def find_baseline(baseline: Any, names: Sequence[Any]) -> int | None:
    """Its position among the models, or ``None`` if there is no baseline.

    A dict stands for the candidate of a search that has just these parameters.
    """
    if baseline is None:
        return None
    if isinstance(baseline, dict):
        terms = sorted(candidate_names([baseline])[0].split(", "))
        found = [i for i, n in enumerate(names) if sorted(str(n).split(", ")) == terms]
    else:
        is_label = isinstance(baseline, Hashable)
        found = [i for i, name in enumerate(names) if is_label and name in {baseline}]
    if len(found) != 1:
        raise ValueError(
            f"baseline must be the name of one model, out of {show(names)}; got "
            f"{baseline!r:.80}. Its scores must be among the others'."
        )
    return found[0]
