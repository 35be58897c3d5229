"""Warn of nodes that lie far from the rest, as a bad fix or a missing altitude puts them."""

import logging
from collections.abc import Sequence
from itertools import compress

import numpy as np

from rnp_ros.formats.site_data.records import NodeRecord
from rnp_ros.network.nodes import Flags, Floats, Node, coordinates
from rnp_ros.network.wording import quote, some

_log = logging.getLogger(__name__)

# A node is a stray beyond this many times the typical distance from the middle, and these metres.
_STRAY_FACTOR, _STRAY_METRES, _STRAY_HEIGHT = 20, 500, 50
_ABOVE_THE_SEA = 10  # metres; among fixes that are all higher, an altitude of 0 is a missing one


def warn_of_strays(records: Sequence[NodeRecord], nodes: Sequence[Node]) -> None:
    """`nodes` are those that were made of the `records`."""
    records = [record for record, node in zip(records, nodes, strict=True) if node.position]
    points = coordinates([node for node in nodes if node.position])
    if len(records) > 1:
        _warn_of_heights(records, points[:, 2])
    if len(records) > 2:
        distance = np.linalg.norm(points[:, :2] - np.median(points[:, :2], axis=0), axis=1)
        if (strays := _far(distance, _STRAY_METRES)).any():
            first, also = _first_and_others(records, strays)
            _log.warning(
                f"{first.location}: {quote(first.id)} is {distance[strays][0] / 1000:,.1f} km from "
                f"the rest, which suggests a bad fix or a slip of the pen{also}"
            )


def _warn_of_heights(records: Sequence[NodeRecord], heights: Floats) -> None:
    strays = _far(np.abs(heights - np.median(heights)), _STRAY_HEIGHT)
    given = heights[heights != 0]
    if len(given) and np.median(np.abs(given)) > _ABOVE_THE_SEA:
        unset = (heights == 0) & [record.lat_lon is not None for record in records]
        strays = unset if unset.any() else strays
    if strays.any() and not strays.all():
        first, also = _first_and_others(records, strays)
        _log.warning(
            f"{first.location}: {quote(first.id)} has a height of {heights[strays][0]:g} m, but "
            f"the rest are at about {np.median(heights[~strays]):g} m; mend it if it is missing or "
            f"wrong, since heights count in every distance{also}"
        )


def _far(distance: Floats, least: float) -> Flags:
    return np.asarray(distance > max(_STRAY_FACTOR * np.median(distance), least))


def _first_and_others(records: Sequence[NodeRecord], chosen: Flags) -> tuple[NodeRecord, str]:
    first, *others = compress(records, chosen)
    return first, f"; also far off: {some(record.id for record in others)}" if others else ""
