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

# A neighbour's odds rise with the transmissions that it saves, up to a point, and with the link.
_GREED, _MOST_PROGRESS, _CARE = 2.7, 1.9, 13.0
# Packets a second that a mote spends on trying every neighbour; for a slow one, a share of its own.
_TRIALS = 0.05
_LEAST_SHARE = 0.0005  # a parent with less is left out
_MAIN_SHARE = (
    0.02  # a hop with less is taken to meet no other traffic, which saves most of the work
)
_ROUNDS = 2  # of losses changing the traffic, and the traffic the losses

_exposure, _crossing, _admitted = inline(mac.exposure), inline(mac.crossing), inline(mac.admitted)


class Air(NamedTuple):
    """What holds wherever the relays stand. A *place* is a node of the scenario, or a site."""

    channel: Channel
    level: Levels  # [a, b]: of frames from place a at place b
    level_from: Levels  # the same, transposed
    cost: NDArray[np.float32]  # [b, a]: expected transmissions from a to b, or infinity
    usable: Flags  # [b, a]: whether a plan may count on the link from a to b
    rate: Floats  # packets a second
    is_base: Flags


class Mesh(NamedTuple):
    """Room for the routes among the motes that are present, which go by their order."""

    order: Indices  # nearest to a base station first
    by_mote: Floats  # with the rows below
    sender: Indices  # this and the rest go by hop, in the reverse of `order`
    receiver: Indices
    share: Floats
    crosses: Floats
    frames: Floats


_COST, _SETTLED, _ODDS, _OFFERED, _LOAD, _BUSY, _REACH = range(7)


def new_mesh(motes: int) -> Mesh:
    """Room for up to this many motes."""
    hops = motes * motes // 2 + 1  # pages that are never touched cost nothing
    ends = np.zeros((2, hops), np.intp)
    return Mesh(
        np.zeros(motes, np.intp), np.zeros((_REACH + 1, motes)), *ends, *np.zeros((3, hops))
    )


@kernel
def route(air: Air, places: Indices, mesh: Mesh) -> tuple[int, float, float]:
    """Let the motes at these places pick parents.

    Returns how many hops they use, the packets a second that arrive, and those of sensors with
    no way to a base station over usable links.
    """
    unserved = _unserved(air, places, mesh)
    reached = _order_by_cost(air, places, mesh)
    hops = _share_out(air, places, mesh, reached)
    for _ in range(_ROUNDS):
        _load(air, places, mesh, hops)
        _cross(air, places, mesh, hops)
    reach, arriving = mesh.by_mote[_REACH], 0.0
    for mote in range(len(places)):
        reach[mote] = air.is_base[places[mote]]
    for hop in range(hops - 1, -1, -1):
        reach[mesh.sender[hop]] += mesh.share[hop] * mesh.crosses[hop] * reach[mesh.receiver[hop]]
    for mote in range(len(places)):
        arriving += air.rate[places[mote]] * reach[mote]
    return hops, arriving, unserved


@inner
def _unserved(air: Air, places: Indices, mesh: Mesh) -> float:
    seen, queue, queued, done = mesh.by_mote[_SETTLED], mesh.order, 0, 0
    for mote in range(len(places)):
        seen[mote] = air.is_base[places[mote]]
        if seen[mote]:
            queue[queued] = mote
            queued += 1
    while done < queued:
        here = places[queue[done]]
        done += 1
        for mote in range(len(places)):
            if not seen[mote] and air.usable[here, places[mote]]:
                seen[mote], queue[queued] = 1, mote
                queued += 1
    unserved = 0.0
    for mote in range(len(places)):
        unserved += (1 - seen[mote]) * air.rate[places[mote]]
    return unserved


@inner
def _order_by_cost(air: Air, places: Indices, mesh: Mesh) -> int:
    """Dijkstra's search from the base stations. Returns how many motes it reaches."""
    cost, settled, nearest = mesh.by_mote[_COST], mesh.by_mote[_SETTLED], -1
    for mote in range(len(places)):
        cost[mote], settled[mote] = np.inf, 0
        if air.is_base[places[mote]]:
            cost[mote], nearest = 0, mote
    reached = 0
    while nearest >= 0:
        mesh.order[reached], settled[nearest] = nearest, 1
        reached += 1
        here, so_far, least, nearest = places[nearest], cost[nearest], np.inf, -1
        for mote in range(len(places)):
            if not settled[mote]:
                cost[mote] = min(cost[mote], so_far + air.cost[here, places[mote]])
                if cost[mote] < least:
                    least, nearest = cost[mote], mote
    return reached


@inner
def _share_out(air: Air, places: Indices, mesh: Mesh, reached: int) -> int:
    """List the hops, from the farthest mote inwards. Returns how many there are."""
    cost, odds, offered = mesh.by_mote[_COST], mesh.by_mote[_ODDS], mesh.by_mote[_OFFERED]
    for mote in range(len(places)):
        offered[mote] = air.rate[places[mote]]
    hops = 0
    for rank in range(reached - 1, -1, -1):
        mote = mesh.order[rank]
        here, total, heard = places[mote], 0.0, 0
        for k in range(rank):
            parent, odds[k] = mesh.order[k], 0.0
            progress = min(cost[mote] - cost[parent], _MOST_PROGRESS)
            if progress > 0 and air.cost[places[parent], here] < np.inf:
                idle = air.channel.idle[air.level[here, places[parent]]]
                odds[k] = np.exp(_GREED * progress + _CARE * np.log(idle))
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
            idle = air.channel.idle[air.level[here, places[mesh.receiver[hop]]]]
            alone = _crossing(air.channel, idle, (0.0, 0.0, 0.0, 0.0))
            mesh.crosses[hop], mesh.frames[hop] = alone[0], alone[1]
    return hops


@inner
def _load(air: Air, places: Indices, mesh: Mesh, hops: int) -> None:
    """The packets that each mote is offered, and the frames that it sends."""
    offered, load = mesh.by_mote[_OFFERED], mesh.by_mote[_LOAD]
    for mote in range(len(places)):
        offered[mote], load[mote] = air.rate[places[mote]], 0.0
    for hop in range(hops):
        packets = offered[mesh.sender[hop]] * mesh.share[hop]
        offered[mesh.receiver[hop]] += packets * mesh.crosses[hop]
        load[mesh.sender[hop]] += packets * mesh.frames[hop]


@inner
def _cross(air: Air, places: Indices, mesh: Mesh, hops: int) -> None:
    """Each hop's success and frames, under all that the other motes send."""
    load, busy = mesh.by_mote[_LOAD], mesh.by_mote[_BUSY]
    for mote in range(len(places)):
        busy[mote] = 0.0
    for hop in range(hops):
        if mesh.share[hop] < _MAIN_SHARE:
            continue
        mote = mesh.sender[hop]
        here, there = places[mote], places[mesh.receiver[hop]]
        wanted, hidden, crowded, repeating, sensed = air.level[here, there], 0.0, 0.0, 0.0, 0.0
        for other in range(len(places)):
            place, frames = places[other], load[other]
            at_receiver, at_sender = air.level_from[there, place], air.level_from[here, place]
            if (at_receiver or at_sender) and other != mote:
                part = _exposure(
                    air.channel, wanted, at_receiver, at_sender, air.level[here, place]
                )
                hidden, crowded = hidden + frames * part[0], crowded + frames * part[1]
                repeating, sensed = repeating + frames * part[2], sensed + frames * part[3]
        traffic = hidden, crowded, repeating, sensed
        success, attempts, seconds = _crossing(air.channel, air.channel.idle[wanted], traffic)
        mesh.crosses[hop], mesh.frames[hop] = success, attempts
        busy[mote] += mesh.by_mote[_OFFERED, mote] * mesh.share[hop] * seconds
    for hop in range(hops):
        if mesh.share[hop] >= _MAIN_SHARE:
            admitted = _admitted(busy[mesh.sender[hop]])[0]
            mesh.crosses[hop] *= admitted
            mesh.frames[hop] *= admitted
