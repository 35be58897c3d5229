"""A study's config file, and the folder that keeps its results."""

import hashlib
import json
import logging
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from rnp_ros.formats.csv_text import csv_text
from rnp_ros.formats.documents import read_fields
from rnp_ros.formats.fields import Field, check_format
from rnp_ros.formats.limits import MAX_METRES, MAX_NODES
from rnp_ros.formats.output import check_output, write_whole
from rnp_ros.formats.scenario import read_scenario
from rnp_ros.network.errors import InputError, errors_at
from rnp_ros.network.scenario import Scenario
from rnp_ros.planning.goals import Goal
from rnp_ros.sim.study.design import PRESETS, Experiment, Result, Study, Trial
from rnp_ros.sim.study.summary import Summary

FORMAT = 1
_MAX_NETWORKS = 100_000


def read_study(path: Path) -> Study:
    """A preset, `quick` unless the file names another, with the file's changes."""
    document = read_fields(path)
    check_format(document, FORMAT)
    top = document.section(("format", "preset", *_READERS))
    preset = top["preset"].choice(PRESETS, "preset") if "preset" in top else "quick"
    changes = {key: read(top[key]) for key, read in _READERS.items() if key in top}
    return replace(PRESETS[preset], **changes)


def _read_experiments(field: Field) -> tuple[Experiment, ...]:
    chosen = {item.member(Experiment, "experiment") for item in field.one_or_more()}
    if not chosen:
        raise field.error(f"name at least one of {', '.join(each.value for each in Experiment)}")
    return tuple(experiment for experiment in Experiment if experiment in chosen)


def _read_span(field: Field, read: Callable[[Field], float]) -> tuple[float, float]:
    least, most = map(read, field.row("least", "most"))
    if least > most:
        raise field.error("the lesser value comes first")
    return least, most


def _read_survey(field: Field) -> Scenario:
    scenario = read_scenario(field.path())
    if not scenario.measured:
        raise field.error(f"{field.path()} has no measured `links`")
    return scenario


_READERS: dict[str, Callable[[Field], Any]] = {
    "experiments": _read_experiments,
    "networks": lambda field: field.integer(1, _MAX_NETWORKS),
    "runs": lambda field: field.integer(1),
    "seconds": Field.positive,
    "sensors": lambda field: _read_span(field, lambda end: end.integer(1, MAX_NODES)),
    "side": lambda field: _read_span(field, lambda end: end.positive(MAX_METRES)),
    "goal": lambda field: field.member(Goal, "goal"),
    "time_limit": Field.positive,
    "seed": lambda field: field.integer(0, 2**31 - 1),
    "measured": _read_survey,
}


class StudyFolder:
    """Keeps each finished trial in a file of its own, so that a study can carry on."""

    def __init__(self, path: Path, study: Study) -> None:
        """Refuses a folder that holds anything but this study."""
        self._path = path
        stamp, settings = path / "study.json", _settings(study)
        if stamp.exists():
            with errors_at(f"{stamp}: not valid JSON", ValueError):
                found = json.loads(stamp.read_bytes())
            found = found if isinstance(found, dict) else {}
            if changed := [key for key in settings if found.get(key) != settings[key]]:
                raise InputError(
                    f"{path}: holds a study that differs in {', '.join(changed)}; "
                    "choose another folder"
                )
        elif not path.exists():
            check_output(path)
            path.mkdir()
        elif not path.is_dir() or any(path.iterdir()):
            raise InputError(f"{path}: is neither a study nor an empty folder")
        write_whole(stamp, json.dumps(settings, indent=1) + "\n")
        (path / "trials").mkdir(exist_ok=True)

    def load(self, trial: Trial) -> list[Result] | None:
        """None if the trial has yet to be run."""
        path = self._file_of(trial)
        try:
            return [Result(**row) for row in json.loads(path.read_bytes())["results"]]
        except FileNotFoundError:
            return None
        except (ValueError, TypeError, KeyError):
            logging.getLogger(__name__).warning("%s is damaged; running that trial again", path)
            return None

    def save(self, trial: Trial, results: Sequence[Result]) -> None:
        """Keep a finished trial's results."""
        rows = [result._asdict() for result in results]
        write_whole(self._file_of(trial), json.dumps({"format": FORMAT, "results": rows}))

    def write_tables(self, results: Sequence[Result], summaries: Sequence[Summary]) -> None:
        """Write the results and their summary as CSV."""
        for name, header, rows in (
            ("results.csv", Result._fields, results),
            ("summary.csv", Summary._fields, summaries),
        ):
            rounded = ([round(v, 6) if isinstance(v, float) else v for v in row] for row in rows)
            write_whole(self._path / name, csv_text(header, rounded))

    def _file_of(self, trial: Trial) -> Path:
        return self._path / "trials" / f"{trial.experiment.value}-{trial.number}.json"


def _settings(study: Study) -> dict[str, Any]:
    """All that a trial's results depend on. More networks or experiments only add trials."""
    # A site map has no stable text, and paths depend on where the command is run.
    content = study.measured and replace(study.measured, site_map=None, files=(), survey=None)
    return {
        "format": FORMAT,
        "runs": study.runs,
        "seconds": study.seconds,
        "sensors": list(study.sensors),
        "side": list(study.side),
        "goal": study.goal.value,
        "time_limit": study.time_limit,
        "seed": study.seed,
        "measured": content and f"sha256:{hashlib.sha256(repr(content).encode()).hexdigest()}",
    }
