"""The monitor's topics, as the planner and the dispatcher follow them."""

from rnp_ros.fleet.estimate import MAX_STATE_AGE, Estimator
from rnp_ros.msg import LinkEstimates, WsnState
from rnp_ros.network.errors import InputError
from rnp_ros.ros.common.conversions import links_from_msg, seconds_from_msg, state_from_msg
from rnp_ros.ros.common.health import OK, WARN, Health
from rnp_ros.ros.common.inbox import subscribe_latched_or_not
from rnp_ros.ros.common.runtime import LATCHED, ScenarioNode


class StateFeed:
    """Feeds `wsn_state` and `link_estimates` to an estimator, and remembers what it refused."""

    def __init__(self, node: ScenarioNode, estimator: Estimator) -> None:
        self._node, self._estimator = node, estimator
        self._refusal, self._refused_at, self._refused = "", 0.0, 0
        subscribe_latched_or_not(node, WsnState, "wsn_state", self._on_state)
        node.create_subscription(LinkEstimates, "link_estimates", self._on_links, LATCHED)

    def health(self) -> Health:
        now, stamp, values = self._node.now, self._estimator.stamp, {"refused": self._refused}
        if self._refusal and now - self._refused_at < MAX_STATE_AGE:
            remedy = "check the monitor, and that its clock agrees with this machine's"
            return Health(WARN, f"refused {self._refusal}", values, "wsn_state", remedy)
        if stamp is None or now - stamp > MAX_STATE_AGE:
            remedy = "check that wsn_monitor and route_broadcaster are running"
            return Health(WARN, "no recent state", values, "wsn_state", remedy)
        return Health(OK, "up to date", values, "wsn_state")

    def _on_state(self, state: WsnState) -> None:
        if not self._node.now:  # zero: no simulated time yet
            return
        stamp = self._node.time_of(seconds_from_msg(state.header.stamp))
        try:
            self._estimator.update(state_from_msg(state), stamp, self._node.now)
        except InputError as error:
            self._refuse(f"a state: {error}")

    def _on_links(self, links: LinkEstimates) -> None:
        try:
            self._estimator.update_links(links_from_msg(links))
        except InputError as error:
            self._refuse(f"link estimates: {error}")

    def _refuse(self, what: str) -> None:
        self._refusal, self._refused_at = what, self._node.now
        self._refused += 1
        self._node.get_logger().warning(f"refused {what}", throttle_duration_sec=5)
