"""`rnp check`: say what a scenario means, who is cut off and what looks wrong."""

import argparse
import textwrap
from pathlib import Path

from rnp_ros.cli.terminal import held_warnings
from rnp_ros.formats.review import Review
from rnp_ros.formats.scenario import read_scenario
from rnp_ros.network.errors import InputError

_LABEL_WIDTH, _PAGE_WIDTH = 11, 100


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("scenario", type=Path, metavar="SCENARIO", help="a YAML or JSON scenario")


def run(args: argparse.Namespace) -> int:
    """Print the review. Doubts do not change the exit status."""
    with held_warnings() as warnings:
        scenario = read_scenario(args.scenario)
        try:
            review = Review(scenario)
        except InputError as error:
            raise InputError(f"{args.scenario}, {error}") from None
        facts, doubts = list(review.facts()), list(review.doubts())
        doubts[:0] = [warning.getMessage() for warning in warnings]
        warnings.clear()  # they are part of the report

    for topic, fact in facts:
        _print(topic.ljust(_LABEL_WIDTH), fact)
    print("\nLooks wrong:" if doubts else "\nThe input raises no doubts.")
    for doubt in doubts:
        _print("- ", doubt)
    return 0


def _print(label: str, text: str) -> None:
    wrapper = textwrap.TextWrapper(
        _PAGE_WIDTH, label, " " * len(label), break_long_words=False, break_on_hyphens=False
    )
    print(wrapper.fill(text))
