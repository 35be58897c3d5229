"""How the planner's kernels are compiled, and the priority queue that they share.

Kernels work only in arrays that are handed to them. That lets numba leave out reference
counting, which would otherwise take most of the time, both to compile them and to run them.
"""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np
from numba import njit
from numba.core import event

from rnp_ros.planning.graph import Ints, Reals

_Function = TypeVar("_Function", bound=Callable[..., Any])
_jit: Callable[..., Any] = partial(
    cast(Any, njit), nogil=True, _nrt=False, error_model="numpy", no_cfunc_wrapper=True
)

# Widens an index, so that numba compiles each function for one integer type only.
wide = cast(Callable[[Any], int], np.int64)


def kernel(function: _Function) -> _Function:
    """Compile a function that Python calls."""
    try:
        return cast(_Function, _jit(cache=True)(function))
    except RuntimeError:  # there is nowhere to write a cache, as in a read-only container
        return cast(_Function, _jit()(function))


def inner(function: _Function) -> _Function:
    """Compile a function that only kernels call."""
    return cast(_Function, _jit(no_cpython_wrapper=True)(function))


def inline(function: _Function) -> _Function:
    """Compile a small function into its callers, to which passing it tuples would be dear."""
    return cast(_Function, _jit(no_cpython_wrapper=True, forceinline=True)(function))


class _Announcer(event.Listener):
    announced = False

    def on_start(self, _: event.Event) -> None:
        if not self.announced:
            logging.getLogger(__name__).warning(
                "compiling the planner, which takes about half a minute on first use"
            )
        self.announced = True

    def on_end(self, _: event.Event) -> None:
        pass


@contextmanager
def announcing_compilation() -> Iterator[None]:
    """Say so if kernels have to be compiled in this block, as opposed to loaded."""
    with event.install_listener("numba:compile", _Announcer()):
        yield


@inline
def random_below(count: int) -> int:
    return int(np.random.random() * count)


class Heap(NamedTuple):
    """A binary heap of nodes, in which a node's key can be lowered."""

    nodes: Ints
    keys: Reals
    place: Ints  # of each node in the two arrays above; -1 if it is not in the heap
    size: Ints  # one element


def new_heap(nodes: int) -> Heap:
    return Heap(
        np.zeros(nodes, np.int32),
        np.zeros(nodes),
        np.full(nodes, -1, np.int32),
        np.zeros(1, np.int32),
    )


@inline
def push(heap: Heap, node: int, key: float) -> None:
    """Add a node, or lower its key."""
    place = heap.place[node]
    if place < 0:
        place = heap.size[0]
        heap.size[0] += 1
    while place > 0 and heap.keys[(place - 1) >> 1] > key:
        above = (place - 1) >> 1
        heap.nodes[place], heap.keys[place] = heap.nodes[above], heap.keys[above]
        heap.place[heap.nodes[place]] = place
        place = above
    heap.nodes[place], heap.keys[place], heap.place[node] = node, key, place


@inline
def pop(heap: Heap) -> int:
    least = heap.nodes[0]
    heap.size[0] -= 1
    size = heap.size[0]
    node, key, place = heap.nodes[size], heap.keys[size], 0
    while 2 * place + 1 < size:
        below = 2 * place + 1
        if below + 1 < size and heap.keys[below + 1] < heap.keys[below]:
            below += 1
        if heap.keys[below] >= key:
            break
        heap.nodes[place], heap.keys[place] = heap.nodes[below], heap.keys[below]
        heap.place[heap.nodes[place]] = place
        place = below
    heap.nodes[place], heap.keys[place], heap.place[node] = node, key, place
    heap.place[least] = -1
    return int(least)


@inline
def clear(heap: Heap) -> None:
    for place in range(heap.size[0]):
        heap.place[heap.nodes[place]] = -1
    heap.size[0] = 0
