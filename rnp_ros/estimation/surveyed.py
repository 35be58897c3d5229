"""The state of a network that has no gateway, from one survey of its links after another."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from rnp_ros.network.errors import InputError
from rnp_ros.network.links import data_links, find_links
from rnp_ros.network.nodes import Floats, Node, Role
from rnp_ros.network.scenario import Scenario
from rnp_ros.network.state import LinkState, Liveness, MoteState, NetworkState

Deliveries = Mapping[tuple[str, str], float]  # by sender and receiver

_FRAMES = 100  # a survey has been summed up already, so each of its links counts as well founded
_TOUCHING = 1e-12  # SciPy takes a weight of 0 for no edge


class SurveyedNetwork:
    """A relay goes by its robot's name. A silent mote is cut off, since no survey shows a death."""

    def __init__(self, scenario: Scenario) -> None:
        relays = (Node(robot.name, Role.RELAY) for robot in scenario.robots)
        self._scenario, self._nodes = scenario, (*scenario.nodes, *relays)
        self._ids = {node.id for node in self._nodes}
        self._links = self._among_motes(scenario.measured)
        self.state = NetworkState()
        self.strangers: list[str] = []  # ids in the last survey that the scenario lacks

    def take(self, survey: Deliveries) -> None:
        """Work from a new survey, or raise `InputError` and keep the last.

        A link that a mote no longer lists has failed. The links into a mote that lists none stay.
        """
        if not (fresh := self._among_motes(survey)):
            raise InputError("no link joins two of the scenario's nodes")
        reporting = {receiver for _, receiver in fresh}
        earlier = {pair: 0.0 if pair[1] in reporting else p for pair, p in self._links.items()}
        self._links = earlier | fresh
        named = {name for pair in survey for name in pair}
        self.strangers = sorted(named - self._ids - {s.id for s in self._scenario.relays.sites})

        surveyed = {name for pair in self._links for name in pair}
        motes = (
            MoteState(n.id, n.role, Liveness.HEARD if share else Liveness.CUT_OFF, n.rate, share)
            for n, share in zip(self._nodes, self._best_paths().tolist(), strict=True)
            if n.id in surveyed
        )
        links = (LinkState(*pair, delivery, _FRAMES) for pair, delivery in self._links.items())
        self.state = NetworkState(tuple(motes), tuple(links))

    def _among_motes(self, links: Deliveries) -> dict[tuple[str, str], float]:
        return {(a, b): p for (a, b), p in links.items() if a != b and {a, b} <= self._ids}

    def _best_paths(self) -> Floats:
        """What each mote's best path to a base delivers on an idle channel, with retries."""
        scenario, nodes = replace(self._scenario, measured=self._links), self._nodes
        sender, receiver, delivery = data_links(nodes, find_links(scenario, nodes))
        live = delivery > 0
        crosses = 1 - (1 - delivery[live]) ** (1 + scenario.radio.retries)
        arcs = _TOUCHING - np.log(crosses), (receiver[live], sender[live])
        bases = [k for k, node in enumerate(nodes) if node.role is Role.BASE]
        cost = dijkstra(csr_matrix(arcs, (len(nodes),) * 2), indices=bases, min_only=True)
        return np.asarray(np.exp(-cost))
