"""Measured links against what the scenario expected of them."""

from collections.abc import Container, Iterable
from typing import NamedTuple

import numpy as np

from rnp_ros.network.link_estimates import LinkEstimate, LinkEstimates
from rnp_ros.network.plan import Route

_MOST_UNUSED = 30  # weak links that carry nothing; thousands of them would bury the map


class LinkMark(NamedTuple):
    """A directed link that is worth showing."""

    sender: str
    receiver: str
    estimate: LinkEstimate
    verdict: str  # failed, weaker, stronger, as expected or unmeasured
    in_use: bool


def link_marks(
    links: LinkEstimates, routes: Iterable[Route], alive: Container[str]
) -> tuple[LinkMark, ...]:
    """The links in use, those that failed, and the weakest of those that routes go round."""
    count, index = len(links.radios), {name: k for k, name in enumerate(links.radios)}
    used = [index[a] * count + index[b] for a, b, _ in routes if a in index and b in index]
    in_use = np.isin(links.sender.astype(np.int64) * count + links.receiver, used)
    is_alive = np.array([name in alive for name in links.radios], bool)
    drawable = is_alive[links.sender] & is_alive[links.receiver]
    gap, surprising = links.delivery - links.expected, links.surprising
    avoided = np.flatnonzero(drawable & surprising & (gap < 0) & ~in_use & ~links.failed)
    weakest = avoided[np.argsort(gap[avoided], kind="stable")[:_MOST_UNUSED]]
    verdicts = np.select(
        [links.failed, links.frames == 0, ~surprising, gap < 0],
        ["failed", "unmeasured", "as expected", "weaker"],
        "stronger",
    )
    columns = links.delivery, links.deviation, links.expected, links.frames, links.failed
    return tuple(
        LinkMark(
            links.radios[links.sender[k]],
            links.radios[links.receiver[k]],
            LinkEstimate(*(column[k].item() for column in columns)),
            str(verdicts[k]),
            bool(in_use[k]),
        )
        for k in (*weakest, *np.flatnonzero(drawable & (in_use | links.failed)))
    )
