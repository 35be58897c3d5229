"""New routes alone, or a move as well: solve for both and weigh the gain against the trip."""

import threading
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from rnp_ros.estimation.control_traffic import promised_delivery
from rnp_ros.estimation.forecast import Forecast, tried_places
from rnp_ros.estimation.radio_model import identity
from rnp_ros.fleet.assignment import assign
from rnp_ros.fleet.floor_space import is_lawful_site
from rnp_ros.fleet.plan_and_status import FleetPlan, FleetStatus, Phase, is_suspended, position_of
from rnp_ros.fleet.replan_tuning import ReplanTuning
from rnp_ros.fleet.replanner import Job
from rnp_ros.fleet.topology import Topology
from rnp_ros.network.errors import InputError
from rnp_ros.network.links import find_links
from rnp_ros.network.nodes import Node, coordinates
from rnp_ros.network.plan import Plan, Status
from rnp_ros.network.scenario import Scenario
from rnp_ros.network.sites import candidate_sites
from rnp_ros.network.wording import counted
from rnp_ros.planning.clock import Clock
from rnp_ros.planning.delivery.predictor import predict
from rnp_ros.planning.goals import Goal, make_plan
from rnp_ros.planning.settings import Settings

_ROUTING_SHARE = 0.3  # of the time limit; routes alone are the smaller problem
_MOST_FORECASTING = 0.4  # of the time limit; the solver keeps the rest, however long that took

# A move has its full price while this much is lost, and a share of it while less is. So
# halving the loss is worth a trip at 99% as it is at 90%.
_FULL_PRICE_LOSS, _LEAST_PRICE_LOSS = 0.1, 0.005
_LEAST_TRIAL_LOSS = 0.02  # a gain that rests on estimates must stand out from their error
# While the radio is being learnt, the gain is in many small moves, and each also measures a site.
_LEARNING_PRICE = 0.3  # of a move's full price, at most
_LEARNING_MOVE_SHARE = 0.25  # of what the search charges for each relay that it moves
_RISK_PRICE = 0.05  # of the delivery that a review's move is expected to lose for a while
_RETURN_PRICE = 0.3  # of a move's, to end exploring on the best sites that it has found
_ROUTES_PRICE = 0.2  # of a move's, for new tables that nothing but a review calls for
_REVISION = 0.005  # a prediction that is off by this much is published anew

_MOST_SITES, _SITES_A_MOTE = 500, 3  # that links are forecast for, whichever allows more
_NEARBY_SHARE = 0.3  # of those go to the sites nearest to the robots, for stepping aside


class _Choice(NamedTuple):
    plan: Plan
    assignments: Mapping[str, Node]  # site by robot
    verdict: str
    is_move: bool = False


class Decider:
    """Makes the plan for a job. Raises `InputError` for an unknown goal or too fine a grid."""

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
        """The next plan, with no number yet; or the last, if a review finds none better."""
        clock = Clock(self._tuning.time_limit, stop)
        held = {
            robot: site
            for robot, site in _held_sites(job.fleet).items()
            if is_lawful_site(self.scenario, site)
        }
        sites = self._open_sites(job, held)
        sober = hopeful = job.scenario
        if job.learnt is not None and job.learnt.surprising.any():
            sites = _shortlist(job, sites, held)
            forecast = Forecast(job.scenario, job.learnt, sites)
            sober = hopeful = forecast.scenario()
            if job.hope is not None and job.learnt.refutes_scenario:
                hopeful = forecast.scenario(job.hope, held.values())
        seconds = max(clock.left, (1 - _MOST_FORECASTING) * self._tuning.time_limit)
        if sober is not hopeful:
            seconds /= 1 + _ROUTING_SHARE
        choice = self._choose(job, hopeful, sober, sites, held, seconds, stop)
        if job.is_review and (last := self._last_if_as_good(job, choice, hopeful, sober)):
            return last
        plan = choice.plan
        if choice.is_move and sober is not hopeful:
            # Hope picks the sites, but no packet is sent over a link that is only hoped for.
            sober = sober.with_relay_count(len(plan.relays))
            routed = self._plan(job, sober, plan.relays, _ROUTING_SHARE * seconds, plan, stop)
            plan = replace(_unproved(routed), relays=plan.relays)
        if plan.status is Status.OPTIMAL and len(sites) < len(self._sites):
            plan = _unproved(plan)
        made = _for_fleet(plan, choice.assignments, job, choice.verdict)
        return replace(made, predicted_delivery=promised_delivery(sober, plan))

    def _open_sites(self, job: Job, held: Mapping[str, Node]) -> list[Node]:
        candidates = self._sites if job.may_move else ()
        sites = {
            s.id: s
            for s in candidates
            if not is_suspended(position_of(s), job.fleet.suspended_sites)
        }
        return list((sites | {site.id: site for site in held.values()}).values())

    def _choose(
        self,
        job: Job,
        scenario: Scenario,
        sober: Scenario,
        sites: Sequence[Node],
        held: Mapping[str, Node],
        seconds: float,
        stop: threading.Event | None,
    ) -> _Choice:
        robots = {r.name: r.position for r in job.fleet.robots if r.available and r.position}
        count = len(robots) if self._most_relays is None else min(len(robots), self._most_relays)
        scenario = scenario.with_relay_count(count)

        def plan_on(among: Sequence[Node], share: float, start: Plan | None) -> Plan:
            plan = self._plan(job, scenario, among, share * seconds, start, stop)
            return plan if len(among) == len(sites) or not count else _unproved(plan)

        staying = plan_on(list(held.values()), _ROUTING_SHARE, _as_plan(job.last))
        unmoved = {robot: site for robot, site in held.items() if site in staying.relays}
        if not count or not job.may_move:
            return _Choice(
                staying, unmoved, "new routes only" if count else "no robot is available"
            )

        moving = plan_on(sites, 1 - _ROUTING_SHARE, staying if held else None)
        assignments, metres = assign(scenario, robots, moving.relays, held)
        if len(assignments) < len(moving.relays):  # walls keep the free robots from some site
            moving = plan_on(list(assignments.values()), _ROUTING_SHARE, staying)
            assignments, metres = assign(scenario, robots, moving.relays, held)

        gain = _delivery(moving) - _delivery(staying)
        movers = sum(held.get(robot) != site for robot, site in assignments.items())
        serves_more = _sensors_routed(moving) > _sensors_routed(staying)
        if gain < 0 and not serves_more and self._tuning.goal == Goal.DELIVERY.value:
            return _Choice(staying, unmoved, "new routes only")
        if not movers:
            return _Choice(moving, assignments, "new routes only")
        # The first plan sends out robots that are there for nothing else.
        price = self._price(job, staying, metres) if job.fleet.plan else 0
        if job.is_review:
            risked = max(_delivery(staying) - predict(sober, moving).delivery_ratio, 0)
            price += _RISK_PRICE * max(risked, _cut_off_meanwhile(sober, held, assignments))
        if gain > price or serves_more:
            who = counted(movers, "robot")
            verdict = f"{who} to move {metres:.0f} m for {100 * gain:+.1f} points of delivery"
            return _Choice(moving, assignments, verdict, is_move=True)
        verdict = (
            f"new routes only, as {metres:.0f} m of driving would gain {100 * gain:.1f} points"
        )
        return _Choice(staying, unmoved, verdict)

    def _plan(
        self,
        job: Job,
        scenario: Scenario,
        sites: Sequence[Node],
        seconds: float,
        start: Plan | None,
        stop: threading.Event | None,
    ) -> Plan:
        goal, move_share = Goal(self._tuning.goal), _LEARNING_MOVE_SHARE if job.is_learning else 1.0
        settings = Settings(time_limit=seconds, move_share=move_share)
        return make_plan(scenario, goal, settings, sites=sites, start=start, stop=stop)

    def _price(self, job: Job, instead_of: Plan, metres: float) -> float:
        """The gain in delivery that is worth so much driving."""
        # What no plan delivers must not make the loss that is left look large.
        offered = sum(sensor.rate for sensor in job.scenario.sensors) or 1
        loss = 1 - _delivery(instead_of) - sum(instead_of.unserved.values()) / offered
        least = _LEAST_TRIAL_LOSS if job.is_review else _LEAST_PRICE_LOSS
        share = float(np.clip(loss, least, _FULL_PRICE_LOSS)) / _FULL_PRICE_LOSS
        if job.is_learning:
            share = min(share, _LEARNING_PRICE)
        if job.is_review and job.hope is None:
            share *= _RETURN_PRICE
        return share * (self._tuning.min_gain + self._tuning.gain_per_metre * metres)

    def _last_if_as_good(
        self, job: Job, choice: _Choice, hopeful: Scenario, sober: Scenario
    ) -> FleetPlan | None:
        last = _as_plan(job.last)
        if last is None or _sensors_routed(choice.plan) > _sensors_routed(last):
            return None
        if not _links_exist(hopeful, last):
            return None
        # A plan that an operator is looking at is not replaced for the sake of another trial.
        judged_on = sober if job.fleet.awaiting_approval else hopeful
        last = replace(last, predicted=predict(judged_on, last))
        price = self._price(job, last, 0.0) * (1 if choice.is_move else _ROUTES_PRICE)
        if predict(judged_on, choice.plan).delivery_ratio - _delivery(last) > price:
            return None
        predicted = promised_delivery(sober, last)
        if job.fleet.awaiting_approval or abs(predicted - job.last.predicted_delivery) < _REVISION:
            return job.last
        reason = f"{job.reason}: the same plan, with a new prediction"
        return replace(job.last, number=0, reason=reason, predicted_delivery=predicted)


def _shortlist(job: Job, sites: Sequence[Node], held: Mapping[str, Node]) -> list[Node]:
    """The sites in use, those that were measured or are near robots, and a sample of the rest."""
    assert job.learnt is not None
    most = max(_MOST_SITES, _SITES_A_MOTE * len(job.scenario.nodes))
    points = coordinates(sites)[:, :2]
    rank = 1 + np.random.default_rng(job.last.number).random(len(sites))
    if len(sites) > most and held:
        distance, _ = KDTree(coordinates(list(held.values()))[:, :2]).query(points)
        rank[np.argsort(distance)[: int(_NEARBY_SHARE * most)]] = 0.5
    tried = tried_places(job.learnt)
    rank[[identity(site) in tried for site in sites]] = 0
    may_try = job.hope is not None or not job.is_review
    chosen = [sites[k] for k in np.sort(np.argsort(rank)[:most]) if may_try or not rank[k]]
    in_use = [site for site in (*job.last.assignments.values(), *held.values()) if site in sites]
    return list({site.id: site for site in (*chosen, *in_use)}.values())


def _cut_off_meanwhile(
    scenario: Scenario, held: Mapping[str, Node], assignments: Mapping[str, Node]
) -> float:
    """The share of the traffic that has no route while the robots that change sites drive."""
    topology = Topology(scenario, {site.id: position_of(site) for site in held.values()})
    staying = [site.id for robot, site in held.items() if assignments.get(robot, site) == site]
    lost = topology.connected([site.id for site in held.values()]) - topology.connected(staying)
    sensors = scenario.sensors
    return sum(s.rate for s in sensors if s.id in lost) / (sum(s.rate for s in sensors) or 1)


def _links_exist(scenario: Scenario, plan: Plan) -> bool:
    nodes = (*scenario.nodes, *plan.relays)
    sender, receiver, _ = find_links(scenario, nodes)
    links = {(nodes[a].id, nodes[b].id) for a, b in zip(sender, receiver, strict=True)}
    return all((route.sender, route.receiver) in links for route in plan.routes)


def _unproved(plan: Plan) -> Plan:
    """A plan that is the best on some of the sites need not be the best on all."""
    return replace(plan, status=Status.FEASIBLE) if plan.status is Status.OPTIMAL else plan


def _held_sites(fleet: FleetStatus) -> dict[str, Node]:
    """The sites that cost no further trip. One that is promised goes before one parked on."""
    by_site = {
        robot.site.id: robot
        for robot in sorted(fleet.robots, key=lambda robot: robot.phase is not Phase.IDLE)
        if robot.available
        and robot.site
        and (
            robot.phase is Phase.HOLDING
            or not is_suspended(position_of(robot.site), fleet.suspended_sites)
        )
    }
    return {robot.name: robot.site for robot in by_site.values() if robot.site}


def _as_plan(last: FleetPlan) -> Plan | None:
    if not last.routes:
        return None
    by_site = last.renamed({robot: site.id for robot, site in last.assignments.items()})
    return Plan(tuple(last.assignments.values()), by_site.routes)


def _for_fleet(plan: Plan, assignments: Mapping[str, Node], job: Job, verdict: str) -> FleetPlan:
    by_site = FleetPlan(
        reason=f"{job.reason}: {verdict}",
        assignments={site.id: site for site in assignments.values()},
        routes=plan.routes,
        unserved=tuple(plan.unserved),
        dead=tuple(sorted(job.basis.estimate.dead)),
        status=plan.status,
        objective=plan.objective,
    )
    return by_site.renamed({site.id: robot for robot, site in assignments.items()})


def _delivery(plan: Plan) -> float:
    assert plan.predicted is not None
    return plan.predicted.delivery_ratio


def _sensors_routed(plan: Plan) -> int:
    return len({route.sender for route in plan.routes} - {relay.id for relay in plan.relays})
