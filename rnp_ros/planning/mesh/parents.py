"""The parents that motes pick by themselves, and the packets that are lost through them.

RPL, CTP and their kin seek the fewest expected transmissions, but judge links from few frames and
keep a parent until another is clearly better. So a mote may end up with any of several neighbours,
and this model gives each a share of its packets. The constants were fitted to the packets on each
link under the simulator's CTP, on networks other than the benchmark's.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rnp_ros.network.compiled import inline, inner, kernel
from rnp_ros.network.nodes import Flags, Floats, Indices
from rnp_ros.planning.delivery import mac
from rnp_ros.planning.delivery.channel import Channel, Levels

# A neighbour's odds of being the parent are exp(_PROGRESS_WEIGHT * the transmissions by which it is
# nearer to a base station, up to _MOST_PROGRESS) * the link's delivery ** _LINK_WEIGHT.
_PROGRESS_WEIGHT, _MOST_PROGRESS, _LINK_WEIGHT = 2.7, 1.9, 13.0
# Packets a second that a mote spends on trying every neighbour; for a slow one, a share of its own.
_TRIALS = 0.05
_LEAST_SHARE = 0.0005  # a parent with less is left out
_MAIN_SHARE = 0.02  # a hop with less is taken to meet no other traffic, which saves most work
_ROUNDS = 2  # of losses changing the traffic, and the traffic the losses

_Costs = NDArray[np.float32]
_exposure, _crossing, _admitted = inline(mac.exposure), inline(mac.crossing), inline(mac.admitted)


class LinkTables(NamedTuple):
    """What holds wherever the relays stand. A *location* is one of the nodes, or a site."""

    channel: Channel
    level: Levels  # [a, b]: of frames from location a at location b
    level_from: Levels  # the same, transposed
    cost: _Costs  # [b, a]: expected transmissions from a to b, or infinity
    usable: _Costs  # [b, a]: 1 if a plan may count on that link, or infinity
    rate: Floats  # packets a second
    is_base: Flags


class MeshRoutes(NamedTuple):
    """Room for the routes among the motes that are present, which go by their order."""

    order: Indices  # nearest to a base station first
    by_mote: Floats  # with the rows below
    sender: Indices  # this and the rest go by hop, in the reverse of `order`
    receiver: Indices
    share: Floats
    crosses: Floats
    frames: Floats


_COST, _SETTLED, _ODDS, _OFFERED, _LOAD, _BUSY, _REACH = range(7)


def new_mesh(motes: int) -> MeshRoutes:
    """Room for up to this many motes."""
    hops = motes * motes // 2 + 1  # far more than are used, but untouched memory costs nothing
    ends = np.zeros((2, hops), np.intp)
    return MeshRoutes(
        np.zeros(motes, np.intp), np.zeros((_REACH + 1, motes)), *ends, *np.zeros((3, hops))
    )


@kernel
def route(tables: LinkTables, locations: Indices, mesh: MeshRoutes) -> tuple[int, float, float]:
    """Let the motes at these locations pick parents.

    Returns how many hops they use, the packets a second that arrive, and those of sensors with
    no way to a base station over usable links.
    """
    _nearest_first(tables, tables.usable, locations, mesh)
    unserved = 0.0
    for mote in range(len(locations)):
        unserved += (1 - mesh.by_mote[_SETTLED, mote]) * tables.rate[locations[mote]]
    reached = _nearest_first(tables, tables.cost, locations, mesh)
    hops = _share_out(tables, locations, mesh, reached)
    for _ in range(_ROUNDS):
        _load(tables, locations, mesh, hops)
        _cross(tables, locations, mesh, hops)
    reach, arriving = mesh.by_mote[_REACH], 0.0
    for mote in range(len(locations)):
        reach[mote] = tables.is_base[locations[mote]]
    for hop in range(hops - 1, -1, -1):
        reach[mesh.sender[hop]] += mesh.share[hop] * mesh.crosses[hop] * reach[mesh.receiver[hop]]
    for mote in range(len(locations)):
        arriving += tables.rate[locations[mote]] * reach[mote]
    return hops, arriving, unserved


@inner
def _nearest_first(tables: LinkTables, step: _Costs, locations: Indices, mesh: MeshRoutes) -> int:
    """Dijkstra's search from the base stations, at these link costs. Gives how many it reaches."""
    cost, settled, nearest = mesh.by_mote[_COST], mesh.by_mote[_SETTLED], -1
    for mote in range(len(locations)):
        cost[mote], settled[mote] = np.inf, 0
        if tables.is_base[locations[mote]]:
            cost[mote], nearest = 0, mote
    reached = 0
    while nearest >= 0:
        mesh.order[reached], settled[nearest] = nearest, 1
        reached += 1
        here, so_far, least, nearest = locations[nearest], cost[nearest], np.inf, -1
        for mote in range(len(locations)):
            if not settled[mote]:
                cost[mote] = min(cost[mote], so_far + step[here, locations[mote]])
                if cost[mote] < least:
                    least, nearest = cost[mote], mote
    return reached


@inner
def _share_out(tables: LinkTables, locations: Indices, mesh: MeshRoutes, reached: int) -> int:
    """List the hops, from the farthest mote inwards. Returns how many there are."""
    cost, odds, offered = mesh.by_mote[_COST], mesh.by_mote[_ODDS], mesh.by_mote[_OFFERED]
    for mote in range(len(locations)):
        offered[mote] = tables.rate[locations[mote]]
    hops = 0
    for rank in range(reached - 1, -1, -1):
        mote = mesh.order[rank]
        here, total, heard = locations[mote], 0.0, 0
        for k in range(rank):
            parent, odds[k] = mesh.order[k], 0.0
            progress = min(cost[mote] - cost[parent], _MOST_PROGRESS)
            if progress > 0 and tables.cost[locations[parent], here] < np.inf:
                idle = tables.channel.idle[tables.level[here, locations[parent]]]
                odds[k] = np.exp(_PROGRESS_WEIGHT * progress + _LINK_WEIGHT * np.log(idle))
                total, heard = total + odds[k], heard + 1
        if not heard:
            continue
        trials, first, kept = _TRIALS / max(offered[mote], 1.0) / heard, hops, 0.0
        for k in range(rank):
            share = odds[k] / total + trials
            if odds[k] > 0 and share >= _LEAST_SHARE:
                mesh.sender[hops], mesh.receiver[hops] = mote, mesh.order[k]
                mesh.share[hops] = share
                hops, kept = hops + 1, kept + share
        for hop in range(first, hops):
            mesh.share[hop] /= kept
            offered[mesh.receiver[hop]] += offered[mote] * mesh.share[hop]
            idle = tables.channel.idle[tables.level[here, locations[mesh.receiver[hop]]]]
            alone = _crossing(tables.channel, idle, (0.0, 0.0, 0.0, 0.0))
            mesh.crosses[hop], mesh.frames[hop] = alone[0], alone[1]
    return hops


@inner
def _load(tables: LinkTables, locations: Indices, mesh: MeshRoutes, hops: int) -> None:
    """The packets that each mote is offered, and the frames that it sends."""
    offered, load = mesh.by_mote[_OFFERED], mesh.by_mote[_LOAD]
    for mote in range(len(locations)):
        offered[mote], load[mote] = tables.rate[locations[mote]], 0.0
    for hop in range(hops):
        packets = offered[mesh.sender[hop]] * mesh.share[hop]
        offered[mesh.receiver[hop]] += packets * mesh.crosses[hop]
        load[mesh.sender[hop]] += packets * mesh.frames[hop]


@inner
def _cross(tables: LinkTables, locations: Indices, mesh: MeshRoutes, hops: int) -> None:
    """Each hop's success and frames, under all that the other motes send."""
    load, busy = mesh.by_mote[_LOAD], mesh.by_mote[_BUSY]
    for mote in range(len(locations)):
        busy[mote] = 0.0
    for hop in range(hops):
        if mesh.share[hop] < _MAIN_SHARE:
            continue
        mote = mesh.sender[hop]
        here, there = locations[mote], locations[mesh.receiver[hop]]
        wanted, hidden, crowded, repeating, sensed = tables.level[here, there], 0.0, 0.0, 0.0, 0.0
        for other in range(len(locations)):
            location, frames = locations[other], load[other]
            at_receiver, at_sender = (
                tables.level_from[there, location],
                tables.level_from[here, location],
            )
            if (at_receiver or at_sender) and other != mote:
                part = _exposure(
                    tables.channel, wanted, at_receiver, at_sender, tables.level[here, location]
                )
                hidden, crowded = hidden + frames * part[0], crowded + frames * part[1]
                repeating, sensed = repeating + frames * part[2], sensed + frames * part[3]
        traffic = hidden, crowded, repeating, sensed
        success, attempts, seconds = _crossing(tables.channel, tables.channel.idle[wanted], traffic)
        mesh.crosses[hop], mesh.frames[hop] = success, attempts
        busy[mote] += mesh.by_mote[_OFFERED, mote] * mesh.share[hop] * seconds
    for hop in range(hops):
        if mesh.share[hop] >= _MAIN_SHARE:
            admitted = _admitted(busy[mesh.sender[hop]])[0]
            mesh.crosses[hop] *= admitted
            mesh.frames[hop] *= admitted
