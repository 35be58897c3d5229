"""TOSSIM's gain files: `gain SENDER RECEIVER DB` and `noise NODE FLOOR SPREAD`."""

import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from rnp_ros.formats.limits import MAX_ROWS
from rnp_ros.formats.site_data.records import Survey
from rnp_ros.formats.text import check_lines
from rnp_ros.formats.values import as_integer, as_number
from rnp_ros.network.errors import InputError
from rnp_ros.network.wording import quote

_GAIN_LINE = re.compile(r'^[ \t"]*gain([ \t",;]+\d[\d.eE+]*){2}[ \t",;]', re.M | re.I)
_SEPARATORS = str.maketrans('",;', "   ")  # of a file that has been through a spreadsheet
_USUAL_NOISE = (-98.0, 0.0)  # dBm and dB, where a file gives none: a CC2420's floor, held steady
# TOSSIM's fit to CC2420 measurements, in CpmModelC.nc: each of a frame's symbols must survive.
_SLOPE, _MIDPOINT_DB, _SYMBOLS = 0.9794, 2.3851, 46
_DEVIATIONS = np.linspace(-4, 4, 65)
_LOUDEST = 1000  # dB


def is_gain_file(text: str) -> bool:
    """Whether any line gives a gain."""
    return bool(_GAIN_LINE.search(text))


def read_gains(path: Path, text: str) -> Survey:
    """Raises `InputError` for a line that is neither a gain nor a noise."""
    check_lines(path, text, MAX_ROWS)
    gains, noise = {}, {}
    for number, line in enumerate(text.split("\n"), 1):
        try:
            match line.partition("#")[0].translate(_SEPARATORS).lower().split():
                case []:
                    pass
                case ["gain", sender, receiver, gain]:
                    gains[_node(sender), _node(receiver)] = _decibels(gain)
                case ["noise", node, floor, spread]:
                    noise[_node(node)] = _decibels(floor), _decibels(spread)
                case _:
                    raise ValueError(
                        "expected `gain SENDER RECEIVER DB` or `noise NODE FLOOR SPREAD`, "
                        f"but found {quote(line.strip())}"
                    )
        except ValueError as error:
            raise InputError(f"{path}, line {number}: {error}") from None
    return survey_of_gains(gains, noise)


def survey_of_gains(
    gains: Mapping[tuple[str, str], float], noise: Mapping[str, tuple[float, float]]
) -> Survey:
    """Delivery at 0 dBm, averaged over each receiver's Gaussian noise."""
    from scipy.special import ndtr

    floor, spread = np.array([noise.get(receiver, _USUAL_NOISE) for _, receiver in gains]).T
    margin = np.array(list(gains.values())) - floor - _MIDPOINT_DB
    weights = np.exp(-(_DEVIATIONS**2) / 2)
    delivery = sum(
        weight * ndtr(_SLOPE * (margin - deviation * spread)) ** _SYMBOLS
        for deviation, weight in zip(_DEVIATIONS, weights / weights.sum(), strict=True)
    )
    return Survey(dict(zip(gains, np.round(delivery, 4).tolist(), strict=True)), exhaustive=True)


def _node(text: str) -> str:
    """TOSSIM numbers its nodes, so 7 and 7.0 are one. Digits are kept as they were written."""
    number = as_integer(text)
    return text if text.isdecimal() else str(number)


def _decibels(text: str) -> float:
    return as_number(text, -_LOUDEST, _LOUDEST)
