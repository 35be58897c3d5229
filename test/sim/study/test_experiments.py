from dataclasses import replace

from support.builders import scenario

from rnp_ros.network.nodes import Node, Role
from rnp_ros.network.radio import Radio
from rnp_ros.network.scenario import Relays
from rnp_ros.sim.study.design import PRESETS, Experiment, Study, Trial, trials
from rnp_ros.sim.study.experiments import run_trial

# One sensor whose own link loses half its packets. Only the first of many sites helps.
DETOUR = scenario(
    Node("b", Role.BASE),
    Node("s", rate=1920),
    radio=Radio(min_delivery=0.1),
    relays=Relays(1, sites=tuple(Node(f"p{k}", Role.RELAY) for k in range(60))),
    measured={("s", "b"): 0.5, ("s", "p0"): 1, ("p0", "b"): 1},
)
DETOUR = replace(DETOUR, model=replace(DETOUR.model, link_quality_weight=10))
TINY = Study(networks=2, runs=1, seconds=3, sensors=(16, 16), side=(30, 30), measured=DETOUR)


def variants(experiment, *numbers):
    results = [row for k in numbers for row in run_trial(TINY, Trial(experiment, k))]
    return {row.variant: row for row in results}


def test_the_full_preset_is_the_papers():
    full = PRESETS["full"]
    assert sum(trial.experiment is Experiment.RELAYS for trial in trials(full)) == 1500
    assert (full.runs, full.sensors, full.side) == (30, (50, 225), (50, 75))


def test_more_relays_are_allowed_step_by_step_on_one_network():
    rows = variants(Experiment.RELAYS, 0)
    assert list(rows) == ["K = 0%", "K = 5%", "K = 10%", "K = 15%"]
    assert all(row.relays <= most for row, most in zip(rows.values(), range(4), strict=True))
    assert rows["K = 15%"].objective < rows["K = 0%"].objective
    assert {row.network for row in rows.values()} == {"uniform-0"}


def test_ctp_gets_the_models_relays_and_its_own_routes():
    rows = variants(Experiment.CTP, 0)
    assert rows["CTP"].relays == rows["model"].relays
    assert 0.3 < rows["CTP"].delivery_ratio != rows["model"].delivery_ratio


def test_the_model_gets_no_more_relays_than_the_spanning_tree_took():
    rows = variants(Experiment.SPANNING_TREE, 0)
    assert 1 <= rows["model"].relays <= rows["spanning tree"].relays
    assert rows["spanning tree"].status != "partial"


def test_coarser_and_pruned_grids_have_fewer_sites():
    sites = {name: row.sites for name, row in variants(Experiment.GRID, 1).items()}
    assert sites["2 m"] > sites["3 m"] > sites["4 m"] > sites["5 m"]
    assert sites["2 m"] > sites["2 m, hull"] >= sites["adaptive, hull"]


def test_on_measured_links_the_model_finds_the_site_that_chance_misses():
    rows = variants(Experiment.MEASURED, 0, 5, 9, 10)
    assert list(rows) == ["K = 0", "K = 5", "random A", "random B"]
    assert rows["K = 5"].delivery_ratio > 0.85
    assert rows["K = 0"].delivery_ratio < 0.6
    assert min(rows[f"random {sample}"].delivery_ratio for sample in "AB") < 0.6


def test_each_event_is_met_first_by_the_old_plan_and_then_by_a_new_one():
    rows = list(variants(Experiment.REACTIVE, 2).values())
    assert [row.versus for row in rows[2::2]] == [f"50%: event {event}" for event in "ABC"]
    for before, event, solution in zip(rows[::2], rows[1::2], rows[2::2], strict=False):
        assert before.objective == event.objective != solution.objective
