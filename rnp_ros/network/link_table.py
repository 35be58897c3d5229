"""Delivery by pair of ids, held in arrays, for when there are too many links for a dict."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np

from rnp_ros.network.nodes import Floats, Indices


class LinkTable(Mapping[tuple[str, str], float]):
    """Serves as `Scenario.measured`. Senders and receivers are indices into `ids`."""

    def __init__(
        self, ids: Sequence[str], sender: Indices, receiver: Indices, delivery: Floats
    ) -> None:
        self._ids, self._sender, self._receiver, self._delivery = ids, sender, receiver, delivery

    def among(self, index: Mapping[str, int]) -> tuple[Indices, Indices, Floats]:
        """Senders, receivers and delivery of the links within `index`, numbered as it has them."""
        renumbered = np.array([index.get(name, -1) for name in self._ids], np.intp)
        sender, receiver = renumbered[self._sender], renumbered[self._receiver]
        within = (sender >= 0) & (receiver >= 0)
        return sender[within], receiver[within], self._delivery[within]

    def __getitem__(self, pair: tuple[str, str]) -> float:
        return self._by_pair[pair]

    def __iter__(self) -> Iterator[tuple[str, str]]:
        return iter(self._by_pair)

    def __len__(self) -> int:
        return len(self._delivery)

    @cached_property
    def _by_pair(self) -> dict[tuple[str, str], float]:
        rows = zip(
            self._sender.tolist(), self._receiver.tolist(), self._delivery.tolist(), strict=True
        )
        return {(self._ids[a], self._ids[b]): delivery for a, b, delivery in rows}
