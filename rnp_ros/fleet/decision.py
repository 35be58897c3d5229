"""New routes alone, or a move as well: solve for both and weigh the gain against the trip."""

import threading
from collections.abc import Mapping, Sequence
from dataclasses import replace

from rnp_ros.fleet.assignment import assign
from rnp_ros.fleet.orders import FleetPlan, FleetStatus, Phase, is_barred, place_of
from rnp_ros.fleet.replan_tuning import ReplanTuning
from rnp_ros.fleet.replanner import Job
from rnp_ros.network.errors import InputError
from rnp_ros.network.nodes import Node
from rnp_ros.network.plan import Plan
from rnp_ros.network.scenario import Scenario
from rnp_ros.network.sites import candidate_sites
from rnp_ros.planning.goals import Goal, make_plan
from rnp_ros.planning.settings import Settings

_ROUTING_SHARE = 0.3  # of the time limit; routes alone are the smaller problem


class Decider:
    def __init__(self, scenario: Scenario, tuning: ReplanTuning) -> None:
        goals = [goal.value for goal in Goal]
        if tuning.goal not in goals:
            raise InputError(f"the goal must be {' or '.join(goals)}, not {tuning.goal!r}")
        self.scenario, self._tuning = scenario, tuning
        # From the whole scenario, so that sites stay put when motes die.
        self._sites = [site for site in candidate_sites(scenario) if site.position]
        # A count that only repeats the number of robots must not keep later ones out.
        stated = scenario.relays.count != len(scenario.robots)
        self._most_relays = scenario.relays.count if stated else None

    def decide(self, job: Job, stop: threading.Event | None = None) -> FleetPlan:
        robots = {r.name: r.position for r in job.fleet.robots if r.available and r.position}
        held = _held_sites(job.fleet)
        count = len(robots) if self._most_relays is None else min(len(robots), self._most_relays)
        scenario = replace(job.scenario, relays=replace(job.scenario.relays, count=count))

        def plan_on(sites: Sequence[Node], share: float, start: Plan | None) -> Plan:
            settings = Settings(time_limit=share * self._tuning.time_limit)
            goal = Goal(self._tuning.goal)
            return make_plan(scenario, goal, settings, sites=sites, start=start, stop=stop)

        staying = plan_on(list(held.values()), _ROUTING_SHARE, _as_plan(job.last))
        unmoved = {robot: site for robot, site in held.items() if site in staying.relays}
        if not count:
            return _for_fleet(staying, unmoved, job, "no robot is available")

        sites = {s.id: s for s in self._sites if not is_barred(place_of(s), job.fleet.barred_sites)}
        sites |= {site.id: site for site in held.values()}
        moving = plan_on(list(sites.values()), 1 - _ROUTING_SHARE, staying)
        posts, metres = assign(scenario, robots, moving.relays, held)
        if len(posts) < len(moving.relays):  # walls keep the free robots from some site
            moving = plan_on(list(posts.values()), _ROUTING_SHARE, staying)
            posts, metres = assign(scenario, robots, moving.relays, held)

        gain = _delivery(moving) - _delivery(staying)
        movers = sum(held.get(robot) != site for robot, site in posts.items())
        price = self._tuning.min_gain + self._tuning.gain_per_metre * metres
        if not movers:
            return _for_fleet(moving, posts, job, "routes alone")
        # The first plan sends out robots that are there for nothing else.
        worth_it = gain > (price if job.fleet.plan else 0)
        if worth_it or _sensors_routed(moving) > _sensors_routed(staying):
            verdict = f"{movers} to move {metres:.0f} m for {100 * gain:+.1f} points"
            return _for_fleet(moving, posts, job, verdict)
        verdict = f"routes alone, as {metres:.0f} m of driving would gain {100 * gain:.1f} points"
        return _for_fleet(staying, unmoved, job, verdict)


def _held_sites(fleet: FleetStatus) -> dict[str, Node]:
    """The sites that cost no further trip. One that is promised goes before one parked on."""
    by_site = {
        robot.site.id: robot
        for robot in sorted(fleet.robots, key=lambda robot: robot.phase is not Phase.IDLE)
        if robot.available
        and robot.site
        and (
            robot.phase is Phase.HOLDING or not is_barred(place_of(robot.site), fleet.barred_sites)
        )
    }
    return {robot.name: robot.site for robot in by_site.values() if robot.site}


def _as_plan(last: FleetPlan) -> Plan | None:
    if not last.routes:
        return None
    by_site = last.renamed({robot: site.id for robot, site in last.posts.items()})
    return Plan(tuple(last.posts.values()), by_site.routes)


def _for_fleet(plan: Plan, posts: Mapping[str, Node], job: Job, verdict: str) -> FleetPlan:
    by_site = FleetPlan(
        reason=f"{job.reason}: {verdict}",
        posts={site.id: site for site in posts.values()},
        routes=plan.routes,
        unserved=tuple(plan.unserved),
        dead=tuple(sorted(job.basis.conditions.dead)),
        status=plan.status,
        objective=plan.objective,
        predicted_delivery=_delivery(plan),
    )
    return by_site.renamed({site.id: robot for robot, site in posts.items()})


def _delivery(plan: Plan) -> float:
    assert plan.predicted is not None
    return plan.predicted.delivery_ratio


def _sensors_routed(plan: Plan) -> int:
    return len({route.sender for route in plan.routes} - {relay.id for relay in plan.relays})
