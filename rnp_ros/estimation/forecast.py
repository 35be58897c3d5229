"""The links to plan on: those that were measured, and what they suggest of all the others."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from rnp_ros.estimation.radio_model import (
    REACH,
    Counts,
    Margins,
    RadioModel,
    find_pairs,
    identity,
    with_survey,
)
from rnp_ros.network.link_estimates import LinkEstimates
from rnp_ros.network.link_table import LinkTable
from rnp_ros.network.links import measured_links, pairs_within
from rnp_ros.network.nodes import Flags, Floats, Indices, Node, Point, Role
from rnp_ros.network.scenario import Scenario

_TRIED = 20.0  # frames, of a link or of all those that end at a site
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(7)


class Forecast:
    """The scenario, with learnt links among its motes and these sites."""

    def __init__(self, scenario: Scenario, learnt: LinkEstimates, sites: Sequence[Node]) -> None:
        self._scenario, self._nodes = scenario, (*scenario.nodes, *sites)
        self._ids = [node.id for node in self._nodes]
        radios = _radios(scenario, learnt)
        index = {identity(node): k for k, node in enumerate(self._nodes)}
        where = np.array([index.get(identity(radio), -1) for radio in radios], np.intp)
        self._learnt = learnt
        self._ends = where[learnt.sender], where[learnt.receiver]
        self._is_ours = (self._ends[0] >= 0) & (self._ends[1] >= 0)
        self._margins: Margins | None = None
        stated = measured_links(scenario, self._nodes)
        if not learnt.refutes_scenario:
            self._pairs = self._union(stated[:2], self._learnt_pairs(learnt.surprising))
            return
        usable = (learnt.frames > 0) & ~learnt.failed
        known = learnt.only(usable)
        counts = Counts(known.sender, known.receiver, known.heard, known.frames, known.clear)
        model = RadioModel(scenario, *with_survey(scenario, radios, counts))
        places = tried_places(learnt)
        tried = np.array([n.role is not Role.RELAY or identity(n) in places for n in self._nodes])
        # However long a link is, one way that was measured tells of the other.
        measured = self._learnt_pairs(usable | learnt.failed)
        self._pairs = self._union(stated[:2], measured, measured[::-1], self._near(tried))
        self._margins = model.margins(self._nodes, *self._pairs)
        self._scenario = replace(scenario, radio=model.radio)
        row = find_pairs(*self._learnt_pairs(learnt.frames >= _TRIED), *self._pairs)
        # What doubt is left of a well-measured link is mostly how far above perfect it is. Taking
        # that for a risk would understate how well its frames survive collisions.
        self._margins.variance[row >= 0] = 0
        sure = _sure_equivalent(self._margins, scenario.radio.retries)
        # Doubt makes a link the second choice, but does not take it away.
        self._sober = sure.clip(min=self._margins.delivery.clip(max=scenario.radio.min_delivery))

    def scenario(self, hope: float | None = None, held: Collection[Node] = ()) -> Scenario:
        """With each link as good as it is expected to be.

        With `hope`, a link of a site that is not `held` is instead that many standard deviations
        better than its median. A relay that goes there has its pick of several, and can leave.
        """
        learnt = self._learnt
        if self._margins is None:
            delivery = np.zeros(len(self._pairs[0]))
            *stated, surveyed = measured_links(self._scenario, self._nodes)
            delivery[find_pairs(*self._pairs, *stated)] = surveyed
            self._overwrite(delivery, learnt.surprising, learnt.delivery)
        else:
            delivery = self._sober.copy()
            if hope is not None:
                vacant = np.array([n.role is Role.RELAY and n not in held for n in self._nodes])
                to_try = vacant[self._pairs[0]] | vacant[self._pairs[1]]
                mean, variance = (column[to_try] for column in self._margins)
                delivery[to_try] = ndtr(mean + hope * np.sqrt(variance))
        self._overwrite(delivery, learnt.failed, np.zeros(len(learnt.failed)))
        return replace(self._scenario, measured=LinkTable(self._ids, *self._pairs, delivery))

    def _overwrite(self, delivery: Floats, links: Flags, values: Floats) -> None:
        delivery[find_pairs(*self._pairs, *self._learnt_pairs(links))] = values[
            links & self._is_ours
        ]

    def _learnt_pairs(self, links: Flags) -> tuple[Indices, Indices]:
        return self._ends[0][links & self._is_ours], self._ends[1][links & self._is_ours]

    def _near(self, tried: Flags) -> tuple[Indices, Indices]:
        reach = self._scenario.radio.range
        if reach is None:
            return np.empty(0, np.intp), np.empty(0, np.intp)
        sender, receiver, distance = pairs_within(self._scenario, self._nodes, REACH * reach)
        # Pairs of sites far outnumber the rest, and few relays are ever neighbours.
        near = (np.minimum(sender, receiver) < len(self._scenario.nodes)) | (distance <= reach)
        near |= tried[sender] & tried[receiver]
        return sender[near], receiver[near]

    def _union(self, *pairs: Sequence[Indices]) -> tuple[Indices, Indices]:
        size = len(self._nodes)
        return np.divmod(np.unique(np.concatenate([a * size + b for a, b in pairs])), size)


def tried_places(learnt: LinkEstimates) -> set[str | tuple[float, float]]:
    """The `identity` of each place at which a relay has listened for long enough to judge it."""
    frames = np.bincount(learnt.receiver, learnt.frames, len(learnt.radios))
    positions = learnt.positions[frames >= _TRIED].tolist()
    return {identity(Node("", Role.RELAY, Point(*at))) for at in positions}


def _radios(scenario: Scenario, learnt: LinkEstimates) -> list[Node]:
    """Live motes as themselves, and all else as places. A dead mote's links still tell of walls."""
    motes = {node.id: node for node in scenario.nodes}
    return [
        motes.get(name) or Node(name, Role.RELAY, None if np.isnan(at[0]) else Point(*at))
        for name, at in zip(learnt.radios, learnt.positions.tolist(), strict=True)
    ]


def _sure_equivalent(margins: Margins, retries: int) -> Floats:
    """The delivery of a known link that loses as many packets as each of these is expected to.

    Retries mend a link that is a little worse than was thought, but not one that is far worse.
    So they make a known link the better one.
    """
    if not retries:
        return margins.delivery
    spread = np.sqrt(margins.variance)
    lost = sum(
        weight * ndtr(-margins.mean - node * spread) ** (retries + 1)
        for node, weight in zip(_NODES, _WEIGHTS / _WEIGHTS.sum(), strict=True)
    )
    return np.asarray(1 - lost ** (1 / (retries + 1)))
