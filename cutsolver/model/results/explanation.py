"""What `explain` returns."""

from dataclasses import dataclass, field
from typing import Any

from cutsolver.model.results.result import ActiveLink, plain
from cutsolver.runtime.stored_names import exported

EXPLANATION_FORMAT = "cutsolver-explanation/1"


@exported
@dataclass(frozen=True, kw_only=True)
class Explanation:
    """What `explain` returns. Print it to get its sentences.

    Attributes:
        status: 'feasible', 'infeasible', or 'undecided' after a limit. It is that of the solution
            if one was given, and otherwise that of the problem.
        sentences: The whole explanation, in lines of text.
        conflict: The indices of links that cannot all be on, or be served, together with the other
            `members`. It is None without a conflict, and empty if no member is a link.
        members: All requirements in the conflict, each with its `kind`, `index` and `text`.
        irreducible: Whether it is proved that no member can be left out. None without a conflict.
        mends: Changes that resolve the conflict, each checked by a solve. See docs/explain.md.
        links: Those of the solution, with their recomputed SINRs.
        faults: Each way in which the solution is infeasible.
        margins_db: For each of `links`, its SINR over its threshold. It is inf without a
            threshold, and NaN in a conflict graph.
        interferers: For each of `links`, (sender, share of its interference), the largest first.
        link: The index of the link that was asked about.
        can_be_on: Whether any solution has that link on. None if a limit left that open.
        cost: How much worse the optimum gets when that link is forced on, if that is proved.
    """

    status: str
    sentences: tuple[str, ...] = field(default=(), repr=False)
    conflict: list[int] | None = None
    members: tuple[dict[str, Any], ...] = field(default=(), repr=False)
    irreducible: bool | None = None
    mends: tuple[dict[str, Any], ...] = field(default=(), repr=False)
    links: tuple[ActiveLink, ...] = field(default=(), repr=False)
    faults: tuple[str, ...] = field(default=(), repr=False)
    margins_db: tuple[float, ...] = field(default=(), repr=False)
    interferers: tuple[tuple[tuple[str, float], ...], ...] = field(default=(), repr=False)
    link: int | None = None
    can_be_on: bool | None = None
    cost: float | None = None

    def __str__(self) -> str:
        return "\n".join(self.sentences)

    def to_dict(self) -> dict[str, Any]:
        """The explanation as its JSON document, in which a number that is not finite is null."""
        return {
            "format": EXPLANATION_FORMAT,
            "status": self.status,
            "sentences": list(self.sentences),
            "conflict": self.conflict,
            "members": list(self.members),
            "irreducible": self.irreducible,
            "mends": list(self.mends),
            "links": list(map(_link_entry, self.links, self.margins_db, self.interferers)),
            "faults": list(self.faults),
            "link": self.link,
            "can_be_on": self.can_be_on,
            "cost": None if self.cost is None else plain(self.cost),
        }


def _link_entry(
    link: ActiveLink, margin_db: float, interferers: tuple[tuple[str, float], ...]
) -> dict[str, Any]:
    return link.to_dict() | {
        "index": link.index,
        "margin_db": plain(margin_db),
        "interferers": [{"sender": sender, "share": share} for sender, share in interferers],
    }
