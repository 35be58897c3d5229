"""From a signal's strength or quality to the share of frames that arrive."""

import logging

import numpy as np

from rnp_ros.formats.site_data.records import TABLE_OPTION, Curve, Source
from rnp_ros.formats.yaml_text import flow_yaml

_log = logging.getLogger(__name__)

# Typical of 2.4 GHz IEEE 802.15.4: half of the frames arrive at 4 dB over a noise floor of
# -98 dBm, and 4 dB of fading spreads the edge. LQI is on Zigbee's scale of 0 to 255.
DEFAULT_CURVES: dict[str, Curve] = {
    "rssi": ((-102, 0), (-98, 0.16), (-94, 0.5), (-90, 0.84), (-86, 0.98), (-82, 1)),
    "snr": ((-4, 0), (0, 0.16), (4, 0.5), (8, 0.84), (12, 0.98), (16, 1)),
    "lqi": ((0, 0), (25, 0.5), (50, 0.84), (100, 0.98), (150, 1)),
}


def signal_curve(source: Source, signal: str) -> Curve:
    """The user's curve, or else the default for this kind of signal, with a warning."""
    if source.curve:
        return source.curve
    _log.warning(
        f"{source.path}: delivery is estimated from {signal.upper()} by a curve that is typical "
        f"of 802.15.4; state your radio's, or this one, with "
        f"`curve: {flow_yaml(DEFAULT_CURVES[signal])}` {TABLE_OPTION}"
    )
    return DEFAULT_CURVES[signal]


def delivery_at(curve: Curve, reading: float) -> float:
    """Linear between the curve's points, and level beyond them."""
    readings, deliveries = zip(*curve, strict=True)
    return round(float(np.interp(reading, readings, deliveries)), 6)
