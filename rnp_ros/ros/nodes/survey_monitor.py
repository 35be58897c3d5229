"""The `survey_monitor` node: publishes a self-routing network's state from a survey file."""

import time
from collections.abc import Iterator

from rnp_ros.estimation.surveyed import SurveyedNetwork
from rnp_ros.formats.survey_file import survey_file
from rnp_ros.msg import WsnState
from rnp_ros.network.errors import InputError
from rnp_ros.network.nodes import Role
from rnp_ros.network.scenario import Scenario
from rnp_ros.network.state import Liveness
from rnp_ros.network.wording import counted, some
from rnp_ros.ros.common.conversions import state_to_msg
from rnp_ros.ros.common.health import OK, WARN, Health
from rnp_ros.ros.common.runtime import LATCHED, ScenarioNode, run_node


class SurveyMonitor(ScenarioNode):
    """Takes the place of `wsn_monitor` under `routing: mesh`."""

    def __init__(self) -> None:
        super().__init__("survey_monitor")
        self._path = self.path_setting(
            "survey", "Survey file to follow; by default the scenario's links."
        )
        period = self.setting("period", 1.0, "Seconds between looks at the file.", 0.1, 20)
        self._max_age = self.setting(
            "max_age", 0.0, "Seconds after which an unchanged survey is warned of; 0 for never."
        )
        self.adopt(self.scenario)
        self._states = self.create_publisher(WsnState, "wsn_state", LATCHED)
        self.create_timer(period, self._tick)

    def adopt(self, scenario: Scenario) -> None:
        """Start again from the edited scenario, and read the survey anew."""
        super().adopt(scenario)
        self._file = survey_file(scenario.files[0], self._path)
        self._network = SurveyedNetwork(scenario)
        self._fault = ""

    def health(self) -> Iterator[Health]:
        """Of the network as the survey shows it, and of the file."""
        if self._file is None:
            if not self._is_replaced():
                remedy = "give `rnp run --survey FILE`, or publish wsn_state"
                yield Health(WARN, "nothing measures the network", remedy=remedy)
            return
        yield self._network_health()
        remedy = f"check the program that writes {self._file.path}"
        age = time.time() - (self._file.modified or time.time())
        if self._fault:
            yield Health(WARN, self._fault, subject="survey", remedy=remedy)
        elif 0 < self._max_age < age:
            yield Health(WARN, f"unchanged for {age:.0f} s", subject="survey", remedy=remedy)
        elif strangers := self._network.strangers:
            message = f"ignoring ids that the scenario lacks: {some(strangers)}"
            remedy = "list them, or name each relay after its robot"
            yield Health(WARN, message, subject="survey", remedy=remedy)

    def _network_health(self) -> Health:
        state = self._network.state
        if not state.links:
            return Health(WARN, "no survey has been read yet", remedy="wait, or mend the file")
        motes = [mote for mote in state.motes if mote.role is Role.SENSOR]
        cut_off = [mote.id for mote in motes if mote.liveness is Liveness.CUT_OFF]
        message = f"the survey has {counted(len(state.links), 'link')}; delivery is not measured"
        if not cut_off:
            return Health(OK, message)
        remedy = "wait for the relays; if they are in place, check these motes"
        values = {"cut off": ", ".join(cut_off)}
        return Health(WARN, f"{message}; cut off: {some(cut_off)}", values, remedy=remedy)

    def _is_replaced(self) -> bool:
        return bool(self.count_publishers("wsn_state") > 1)

    def _tick(self) -> None:
        if self._file is None:
            # The planner waits for a state. An empty one has it plan on the scenario alone.
            if self._is_replaced():
                return
        else:
            try:
                links = self._file.news({node.id for node in self.scenario.nodes})
                if links is not None:
                    self._network.take(links)
                    self._fault = ""
            except InputError as error:
                self._fault = str(error)
            if not self._network.state.links:
                return  # robots stand still until there is a survey to go by
        self._states.publish(state_to_msg(self._network.state, self.header()))


def main() -> None:
    """Run the node until it is told to stop."""
    run_node(SurveyMonitor)


if __name__ == "__main__":
    main()
