"""Find room for names beside their nodes. All lengths are on the paper, with y up."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping

from rnp_ros.network.plan import Route
from rnp_ros.report.run import Position

_SIDES = ((0, 1), (0, -1), (1, 0), (-1, 0))  # in order of preference
_IN_THE_WAY = 0.7  # the cosine between a route and a side, from which the route crosses a label


def place_labels(
    sizes: Mapping[str, Position],
    nodes: Mapping[str, Position],
    routes: Iterable[Route],
    gap: float,
    paper: Position,
) -> Iterator[tuple[str, Position]]:
    """The centre of each label that fits, earlier ones first, `gap` from its node's centre."""
    crossed: dict[str, set[tuple[int, int]]] = defaultdict(set)
    for sender, receiver, _ in routes:
        for start, end in ((sender, receiver), (receiver, sender)):
            if start in sizes:
                dx, dy = nodes[end][0] - nodes[start][0], nodes[end][1] - nodes[start][1]
                least = _IN_THE_WAY * math.hypot(dx, dy)
                crossed[start] |= {(x, y) for x, y in _SIDES if x * dx + y * dy > least}

    taken = [(*nodes[name], gap - 2, gap - 2) for name in sizes]  # centres and half sizes
    for name, (width, height) in sizes.items():
        across, up = width / 2, height / 2
        for right, above in sorted(_SIDES, key=crossed[name].__contains__):
            x, y = nodes[name][0] + right * (gap + across), nodes[name][1] + above * (gap + up)
            x = min(max(x, across), paper[0] - across)
            inside = width <= paper[0] and up < y < paper[1] - up
            if inside and all(
                abs(x - a) >= across + w or abs(y - b) >= up + h for a, b, w, h in taken
            ):
                taken.append((x, y, across, up))
                yield name, (x, y)
                break
