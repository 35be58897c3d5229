"""Where to draw the nodes of a network without positions: well-linked ones end up close."""

from collections.abc import Iterable, Sequence

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import dijkstra
from scipy.spatial.distance import cdist

from rnp_ros.network.nodes import Floats

_LANDMARKS = 60
_MOST_TO_REFINE = 1200  # refining takes time and memory with the square of the node count
_REFINEMENTS = 60


def lay_out(names: Sequence[str], links: Iterable[tuple[str, str, float]]) -> Floats:
    """One row of x and y a name, in units of about a hop. Links give their delivery."""
    count, index = len(names), {name: k for k, name in enumerate(names)}
    lengths = {(index[one], index[other]): 2 - delivery for one, other, delivery in links}
    ends = np.array(list(lengths), np.int32).reshape(-1, 2).T
    graph = coo_matrix((list(lengths.values()), tuple(ends)), (count, count), float).tocsr()

    refine = count <= _MOST_TO_REFINE
    sources = np.arange(count) if refine else np.linspace(0, count - 1, _LANDMARKS).astype(int)
    hops = dijkstra(graph, directed=False, indices=sources)
    reachable = np.isfinite(hops)
    hops[~reachable] = hops[reachable].max() + 1  # separate pieces lie just apart
    positions = _project(hops[:: max(1, len(hops) // _LANDMARKS)])
    # Nodes with the same neighbours would otherwise stay on one spot.
    positions += np.random.default_rng(0).normal(scale=0.1, size=positions.shape)
    return _refine(positions, hops) if refine else positions


def _project(hops: Floats) -> Floats:
    """Pivot MDS: the two main axes of every node's distances to a few landmarks."""
    squares = hops.T**2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean()
    axes, strengths, _ = np.linalg.svd(centred, full_matrices=False)
    positions = np.zeros((len(squares), 2))
    positions[:, : len(strengths)] = (axes * np.sqrt(strengths))[:, :2]
    return np.asarray(positions * hops.max() / (np.ptp(positions) or 1))


def _refine(positions: Floats, hops: Floats) -> Floats:
    """Stress majorisation: move each node to where its distances on paper best match its hops."""
    weights = np.divide(1, hops**2, out=np.zeros_like(hops), where=hops > 0)
    totals, reach = weights.sum(axis=1, keepdims=True) + 1e-9, weights * hops
    for _ in range(_REFINEMENTS):
        push = reach / (cdist(positions, positions) + 1e-9)
        wanted = (
            (weights - push) @ positions + push.sum(axis=1, keepdims=True) * positions
        ) / totals
        positions = 0.2 * positions + 0.8 * wanted  # all move at once, so full steps would swing
    return positions
