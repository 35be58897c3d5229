from dataclasses import replace
from pathlib import Path

import pytest
from support.results import result

from rnp_ros.formats.study import StudyFolder, read_study
from rnp_ros.network.errors import InputError
from rnp_ros.planning.goals import Goal
from rnp_ros.sim.generators import generate_survey
from rnp_ros.sim.study.design import PRESETS, Experiment, Trial

QUICK = PRESETS["quick"]
TRIAL = Trial(Experiment.CTP, 0)


def read(tmp_path, text):
    (tmp_path / "study.yaml").write_text(text)
    return read_study(tmp_path / "study.yaml")


def test_a_config_changes_its_preset(tmp_path):
    study = read(tmp_path, "{preset: full, goal: delivery, experiments: [grid, ctp, grid]}")
    assert (study.networks, study.runs, study.goal) == (1500, 30, Goal.DELIVERY)
    assert study.experiments == (Experiment.CTP, Experiment.GRID)
    assert read(tmp_path, "format: 1") == QUICK


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("netwroks: 3", "networks"),
        ("networks: 0", "networks"),
        ("seconds: .nan", "seconds"),
        ("experiments: [cpt]", "ctp"),
        ("experiments: []", "at least one"),
        ("sensors: [90, 50]", "lesser"),
        ("side: 50", "least, most"),
        ("measured: absent.yaml", "no file"),
        ("measured: site.yaml", "no measured"),
        ("format: 2", "newer"),
    ],
)
def test_a_bad_config_is_refused_with_its_place(tmp_path, text, cause):
    site = "{nodes: [{id: b, role: base, x: 0, y: 0}, {id: s, x: 1, y: 0, rate: 64}], "
    (tmp_path / "site.yaml").write_text(site + "radio: {range: 10}}")
    with pytest.raises(InputError, match=f"study.yaml, line 1.*{cause}"):
        read(tmp_path, text)


def test_a_study_can_grow_but_not_change(tmp_path):
    study = replace(QUICK, measured=generate_survey(seed=1))
    StudyFolder(tmp_path, study).save(TRIAL, [result()])
    assert StudyFolder(tmp_path, replace(study, networks=99)).load(TRIAL) == [result()]
    with pytest.raises(InputError, match="differs in runs, measured"):
        StudyFolder(tmp_path, replace(study, runs=7, measured=generate_survey(seed=2)))


def test_a_study_carries_on_however_the_path_of_its_survey_is_spelt(tmp_path, monkeypatch):
    (tmp_path / "links.csv").write_text("sender,receiver,delivery\ns,b,0.9\n")
    (tmp_path / "site.yaml").write_text("{links: links.csv, bases: [b], rate: 64}")
    StudyFolder(tmp_path / "out", read(tmp_path, "measured: site.yaml")).save(TRIAL, [result()])
    monkeypatch.chdir(tmp_path)
    assert StudyFolder(Path("out"), read_study(Path("study.yaml"))).load(TRIAL) == [result()]


def test_a_damaged_stamp_is_refused_by_name(tmp_path):
    (tmp_path / "study.json").write_text('{"runs"')
    with pytest.raises(InputError, match=r"study\.json: not valid JSON"):
        StudyFolder(tmp_path, QUICK)


def test_a_folder_with_other_files_is_left_alone(tmp_path):
    (tmp_path / "results.csv").write_text("mine")
    with pytest.raises(InputError, match="neither a study nor an empty folder"):
        StudyFolder(tmp_path, QUICK)
    assert [path.name for path in tmp_path.iterdir()] == ["results.csv"]


def test_a_damaged_trial_counts_as_not_run(tmp_path, caplog):
    folder = StudyFolder(tmp_path, QUICK)
    (tmp_path / "trials" / "ctp-0.json").write_text('{"results": [{"exp')
    assert folder.load(TRIAL) is None
    assert "damaged" in caplog.text
