"""A run as a small animated GIF."""

import io
import textwrap
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from rnp_ros.network.scenario import Scenario
from rnp_ros.report import style
from rnp_ros.report.drawing import MapPanel, add_panel, draw_key, new_figure, write
from rnp_ros.report.run import Run, key_frames
from rnp_ros.report.scene import Moment, Scene, run_scene

_MOST_FRAMES = 90
_FRAME_MS, _END_MS = 130, 2000  # the first and last frames stay longer
_MARGIN, _COLUMN, _LEAST_HEIGHT = 16, 250, 360  # points
_DPI = 80
_EVENTS_SHOWN = 3


def animation(scenario: Scenario, run: Run) -> bytes:
    """The GIF's bytes."""
    scene = run_scene(scenario, replace(run, frames=tuple(key_frames(run.frames, _MOST_FRAMES))))
    panel = MapPanel(scene, 540, 470)
    column = panel.width + 2 * _MARGIN + 6
    height = max(panel.height, _LEAST_HEIGHT) + 2 * _MARGIN + 22
    images = []
    with new_figure(round(column + _COLUMN + _MARGIN), round(height), _DPI) as figure:
        canvas = FigureCanvasAgg(figure)
        site, curve = panel.add_to(figure, _MARGIN, _MARGIN), _add_curve(figure, scene, column)
        draw_key(figure, _MARGIN, height - 19, scene.kinds)
        write(figure, column, 32, style.shortened(scenario.name, 24), size=15, weight="bold")
        canvas.draw()
        backdrop = canvas.copy_from_bbox(figure.bbox)
        lasting = {artist for parent in (figure, site, curve) for artist in parent.get_children()}
        for count, moment in enumerate(scene.moments, start=1):
            panel.draw(site, moment.view)
            _draw_progress(figure, curve, scene.moments[:count], column)
            _draw_events(figure, scene, moment.time, column)
            canvas.restore_region(backdrop)
            fresh = [a for p in (figure, site, curve) for a in p.get_children() if a not in lasting]
            for artist in sorted(fresh, key=lambda artist: artist.get_zorder()):
                figure.draw_artist(artist)
                artist.remove()
            images.append(Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB"))
    return _gif(images)


def _add_curve(figure: Figure, scene: Scene, x: float) -> Axes:
    axes = add_panel(figure, x + 32, 112, _COLUMN - 34, 110)
    start, end = scene.moments[0].time, scene.moments[-1].time
    axes.set(xlim=(start, max(end, start + 1)), ylim=(0, 1), autoscale_on=False)
    for share in (0, 0.5, 1):
        axes.axhline(share, c=style.RULE, lw=0.8, clip_on=False)
        label = style.percent(share) + " "
        axes.text(start, share, label, size=9, c=style.MUTED, ha="right", va="center")
    return axes


def _draw_progress(figure: Figure, curve: Axes, past: tuple[Moment, ...], x: float) -> None:
    times = [moment.time for moment in past]
    ratios = np.array([moment.delivery_ratio for moment in past], float)
    curve.fill_between(times, ratios, color=style.GOOD, alpha=0.12, lw=0)
    curve.plot(times, ratios, c=style.GOOD, lw=2, marker="o", markevery=[-1], clip_on=False)
    predictions = np.array([moment.predicted for moment in past], float)
    curve.plot(times, predictions, "--", c=style.RELAY, lw=1.2, clip_on=False)
    if (predicted := past[-1].predicted) is not None:
        promise = f"predicted {style.percent(predicted)}"
        write(figure, x + _COLUMN, 92, promise, color=style.RELAY, ha="right")
    write(figure, x, 60, f"Packets delivered, {times[-1]:,.0f} s in", color=style.MUTED)
    if (ratio := past[-1].delivery_ratio) is not None:
        write(figure, x, 92, style.percent(ratio), size=28, weight="bold")


def _draw_events(figure: Figure, scene: Scene, now: float, x: float) -> None:
    """The latest few, newest first."""
    y, colour = 250, style.INK
    for event in [event for event in scene.events if event.time <= now][: -_EVENTS_SHOWN - 1 : -1]:
        lines = textwrap.wrap(style.printable(event.text), 36, max_lines=2, placeholder="…")
        write(figure, x + 32, y, f"{event.time:.0f} s", size=10, color=style.MUTED, ha="right")
        for k, line in enumerate(lines):
            write(figure, x + 42, y + 13 * k, line, size=10, color=colour)
        y, colour = y + 13 * len(lines) + 9, style.MUTED


def _gif(images: list[Image.Image]) -> bytes:
    """One palette and no dithering, so that a frame holds only what changed."""
    width, height = images[0].size
    strip = Image.fromarray(np.vstack([np.asarray(image) for image in images])).quantize(128)
    first, *rest = (strip.crop((0, y, width, y + height)) for y in range(0, strip.height, height))
    durations = [_FRAME_MS] * len(images)
    durations[0] = durations[-1] = _END_MS
    file = io.BytesIO()
    first.save(
        file, "GIF", save_all=True, append_images=rest, duration=durations, loop=0, optimize=True
    )
    return file.getvalue()
