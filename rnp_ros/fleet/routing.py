"""Which tables the motes should hold now, and how far they have got with them."""

from collections.abc import Mapping
from dataclasses import dataclass

from rnp_ros.fleet.actions import Action, InstallTables, Record
from rnp_ros.fleet.estimate import Estimate
from rnp_ros.fleet.plan_and_status import FleetPlan
from rnp_ros.fleet.short_moves import ShortMove, topology_during
from rnp_ros.fleet.topology import Topology
from rnp_ros.network.nodes import Point
from rnp_ros.network.plan import Route, Tables, tables_of
from rnp_ros.network.scenario import Routing, Scenario


@dataclass(frozen=True)
class Installation:
    """The broadcaster's last word."""

    revision: int = 0
    unconfirmed: tuple[str, ...] = ()
    hops_in_use: frozenset[int] = frozenset()


@dataclass(frozen=True)
class _Basis:
    """All that the tables depend on, beside the topology."""

    plan: FleetPlan
    relays: frozenset[str]  # on duty
    in_place: frozenset[str]  # those of them that stand where the plan has them, or nearly
    interim: tuple[Route, ...]


class TableKeeper:
    """Works out the tables. A network that routes itself gets none, and has none to confirm."""

    def __init__(self, revision: int, tables: Tables, out: list[Action]) -> None:
        self.revision, self.tables = revision, tables
        self.installation = Installation()
        self.interim = FleetPlan()  # the planner's routes for the time in which robots drive
        self._out = out
        self._topology: Topology | None = None
        self._inputs: object = None  # what the topology was built from
        self._dead: frozenset[str] = frozenset()
        self._basis: _Basis | None = None
        self._changes: list[str] = []
        self._fresh = True  # nothing published since this process started
        self._is_mesh = False
        self._moving: frozenset[str] = frozenset()  # relays that forward as they drive

    @property
    def confirmed(self) -> bool:
        """Whether every mote holds the latest tables."""
        known = self.installation
        return self._is_mesh or (known.revision == self.revision and not known.unconfirmed)

    def avoids(self, address: int, since_revision: int) -> bool:
        """Whether no mote can be forwarding to this relay any more."""
        known = self.installation
        return self._is_mesh or (
            known.revision >= since_revision and address not in known.hops_in_use
        )

    def publish_again(self) -> None:
        """Have the next `update` send the tables, changed or not."""
        self._fresh, self._topology = True, None

    def observe(self, installation: Installation) -> None:
        """Take the broadcaster's progress."""
        was_confirmed, self.installation = self.confirmed, installation
        if installation.revision > self.revision:  # our saved state was lost
            self.revision, self._fresh = installation.revision, True
        elif self.confirmed and not was_confirmed and self.tables:
            reason = f"all {len(self.tables)} motes confirmed"
            self._out.append(Record("installed", reason, {"revision": self.revision}))

    def survey(
        self,
        scenario: Scenario,
        estimate: Estimate,
        standing: Mapping[str, Point],
        moves: Mapping[str, ShortMove],
    ) -> Topology:
        """The topology as it is now; built again only when it has changed."""
        self._is_mesh, self._moving = scenario.routing is Routing.MESH, frozenset(moves)
        inputs = (estimate.dead, estimate.weak_links, estimate.links, standing, moves)
        if self._topology is None or inputs != self._inputs:
            self._topology = topology_during(scenario, estimate, standing, moves)
            self._changes += [f"{name} is dead" for name in sorted(estimate.dead - self._dead)]
            self._changes += [f"{name} is back" for name in sorted(self._dead - estimate.dead)]
            self._changes.append("")
            self._inputs, self._dead = inputs, estimate.dead
        return self._topology

    def update(self, plan: FleetPlan, relays: frozenset[str], in_place: frozenset[str]) -> None:
        """Follow the plan as far as its relays are in place, and change little elsewhere."""
        assert self._topology is not None, "survey first"
        if self._is_mesh:
            self.tables, self._changes = {}, []
            return
        away = plan.assignments.keys() - in_place
        # Interim routes are for one stage of one plan, and know nothing of relays on the move.
        fits = self.interim.number == plan.number and in_place <= self.interim.assignments.keys()
        interim = self.interim.routes if away and fits and not self._moving else ()
        basis = _Basis(plan, relays, in_place, interim)
        if basis == self._basis and not self._changes and not self._fresh:
            return
        planned = {mote: hops for mote, hops in tables_of(plan.routes).items() if mote not in away}
        tables = self._topology.tables(relays, tables_of(interim), planned, self.tables)
        if tables != self.tables or self._fresh:
            changed = sum(hops != self.tables.get(mote) for mote, hops in tables.items())
            self.revision, self.tables = self.revision + 1, tables
            reason = self._reason(basis)
            self._out.append(InstallTables(self.revision, reason, tables))
            details = {"revision": self.revision, "motes": len(tables), "changed": changed}
            self._out.append(Record("install", reason, details))
        self._basis, self._changes, self._fresh = basis, [], False

    def _reason(self, basis: _Basis) -> str:
        if self._basis is None:
            return "start"
        old = self._basis
        added = basis.relays - old.relays
        reasons = [
            f"plan {basis.plan.number}" if basis.plan != old.plan else "",
            *(f"{robot} is in place" for robot in sorted(added - self._moving)),
            *(f"{robot} nears its site" for robot in sorted(added & self._moving)),
            *(f"routing round {robot}" for robot in sorted(old.relays - basis.relays)),
            "routes while robots drive" if basis.interim not in ((), old.interim) else "",
            *self._changes,
        ]
        return "; ".join(filter(None, reasons)) or "links changed"
