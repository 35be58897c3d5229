"""`rnp study`: rerun the paper's experiments."""

import argparse
import sys
from collections.abc import Iterator, Sequence
from contextlib import closing
from itertools import groupby
from pathlib import Path

from rnp_ros.cli.arguments import add_output, whole_number
from rnp_ros.cli.terminal import progress_bar
from rnp_ros.formats.output import write_whole
from rnp_ros.formats.study import StudyFolder, read_study
from rnp_ros.network.errors import errors_at
from rnp_ros.report.charts import study_plot
from rnp_ros.sim.study.design import PRESETS, Experiment, Result, Study, trials
from rnp_ros.sim.study.summary import Summary, summarise
from rnp_ros.sim.study.workers import on_dask, on_local_cores


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    parser.add_argument("config", help=f"a YAML file, or a preset: {' or '.join(PRESETS)}")
    purpose = "where results go; a study found there is resumed; default: %(default)s"
    add_output(parser, "FOLDER", purpose, default="study")
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--jobs", type=whole_number, help="local processes; default: one a core")
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")


def run(args: argparse.Namespace) -> int:
    """Run the trials that the folder lacks, and write its tables."""
    study = PRESETS.get(args.config) or read_study(Path(args.config))
    folder = StudyFolder(args.output, study)
    results = _gather(study, folder, args)
    summaries = summarise(results)
    folder.write_tables(results, summaries)
    for experiment in study.experiments:
        write_whole(args.output / f"{experiment.value}.png", study_plot(experiment, results))
    print("\n".join(_describe(study, summaries)))
    print(f"Tables and plots are in {args.output}")
    return 0


def _gather(study: Study, folder: StudyFolder, args: argparse.Namespace) -> list[Result]:
    """Run the trials that the folder lacks. The results come in the order of the experiments."""
    every = trials(study)
    done = {trial: results for trial in every if (results := folder.load(trial))}
    missing = [trial for trial in every if trial not in done]
    if done:
        print(f"Resuming: {len(done)} of {len(every)} trials are done", file=sys.stderr)
    if missing:
        if args.scheduler:
            finished = on_dask(study, missing, args.scheduler)
        else:
            finished = on_local_cores(study, missing, args.jobs)
        bar = progress_bar("trials", len(every), len(done))
        with errors_at(args.config), closing(finished), bar as progress:
            for trial, results in finished:
                folder.save(trial, results)
                done[trial] = results
                progress(len(done))
                if not sys.stderr.isatty():
                    print(f"{len(done)} of {len(every)} trials done", file=sys.stderr)
    every.sort(key=lambda trial: study.experiments.index(trial.experiment))
    return [result for trial in every for result in done[trial]]


def _describe(study: Study, summaries: Sequence[Summary]) -> Iterator[str]:
    for experiment, rows in groupby(summaries, key=lambda row: row.experiment):
        on_survey = Experiment(experiment) in (Experiment.MEASURED, Experiment.REACTIVE)
        title = (
            f"{experiment} (generated survey)" if on_survey and not study.measured else experiment
        )
        yield f"{title:<28}delivery  unfairness  delay (ms)  plan (s)  gain (points)"
        for row in rows:
            margin = "" if row.margin is None else f" +/- {100 * row.margin:.1f}"
            gain = "" if row.gain is None else f"  {100 * row.gain:+.1f}{margin} over {row.versus}"
            yield (
                f"  {row.variant:<26}{row.delivery_ratio:>8.1%}{row.unfairness:>12.3f}"
                f"{1000 * row.mean_delay:>12.1f}{row.plan_seconds:>10.2f}{gain}"
            )
        yield ""
