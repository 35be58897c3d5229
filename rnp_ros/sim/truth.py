"""A simulated site whose radio is not what its scenario says."""

from dataclasses import replace

from rnp_ros.network.errors import InputError
from rnp_ros.network.scenario import Scenario
from rnp_ros.network.wording import some


def with_truth(scenario: Scenario, truth: Scenario) -> Scenario:
    """The scenario with the truth's radio, measured links and walls.

    Raises `InputError` unless the two have the same sensors and base stations, by id.
    """
    ours, theirs = ({node.id for node in each.nodes} for each in (scenario, truth))
    differences = {"lacks": ours - theirs, "adds": theirs - ours}
    if faults := [f"{verb} {some(sorted(ids))}" for verb, ids in differences.items() if ids]:
        source = truth.files[0] if truth.files else truth.name
        raise InputError(
            f"{source}: a truth must have the same node ids as its scenario, "
            f"but this one {' and '.join(faults)}"
        )
    # Links to a site that only the truth lists mean nothing without that site's position.
    listed = {site.id for site in scenario.relays.sites}
    sites = (*scenario.relays.sites, *(s for s in truth.relays.sites if s.id not in listed))
    return replace(
        scenario,
        radio=truth.radio,
        measured=truth.measured,
        site_map=truth.site_map,
        relays=replace(scenario.relays, sites=sites),
    )
