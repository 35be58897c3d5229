"""Before and after in one picture."""

import io

import numpy as np
from matplotlib.figure import Figure

from rnp_ros.report import style
from rnp_ros.report.drawing import MapPanel, add_panel, draw_key, new_figure, write
from rnp_ros.report.scene import Scene
from rnp_ros.report.summary import comparisons, subtitle

_WIDTH, _MARGIN, _GAP = 1000, 28, 20  # points
_HEADER, _CAPTION, _FOOTER = 140, 28, 78
_DPI = 115.2  # 1,600 pixels across
_WIDEST_BESIDE = 2.0  # maps of a wider shape than this go one above the other


def picture(scene: Scene, file_format: str) -> bytes:
    """The picture as `png` or `svg`."""
    stacked = scene.bounds.width > _WIDEST_BESIDE * scene.bounds.height
    column = _WIDTH - 2 * _MARGIN if stacked else (_WIDTH - 2 * _MARGIN - _GAP) / 2
    panel = MapPanel(scene, column, 640)
    row = _CAPTION + panel.height + 8
    height = round(_HEADER + row * (2 if stacked else 1) + _FOOTER)
    with new_figure(_WIDTH, height, _DPI) as figure:
        _draw_header(figure, scene)
        for k, side in enumerate(scene.sides):
            x = _MARGIN + (0 if stacked else k * (column + _GAP))
            y = _HEADER + _CAPTION + (k * row if stacked else 0)
            write(figure, x, y - 9, side.title, size=13, weight="bold")
            write(figure, x + 9 * len(side.title) + 4, y - 9, side.caption, color=style.MUTED)
            axes = panel.add_to(figure, x, y)
            panel.draw_heat(axes, side.view)
            panel.draw(axes, side.view, side.delivery)
        _draw_legend(figure, scene, height - _FOOTER + 18)
        file = io.BytesIO()
        undated = {"Date": None} if file_format == "svg" else {}
        figure.savefig(file, format=file_format, metadata=undated)
    return file.getvalue()


def _draw_header(figure: Figure, scene: Scene) -> None:
    write(figure, _MARGIN, 40, style.shortened(scene.scenario.name, 60), size=21, weight="bold")
    write(figure, _MARGIN, 61, subtitle(scene), color=style.MUTED)
    rows = comparisons(scene)
    for k, (label, before, after, verdict) in enumerate(rows):
        x = _MARGIN + k * (_WIDTH - 2 * _MARGIN) / len(rows)
        colour = {"better": style.GOOD, "worse": style.BAD}.get(verdict, style.INK)
        write(figure, x, 94, label, size=10.5, color=style.MUTED)
        old = write(figure, x, 120, f"{before} →", size=16, color=style.MUTED)
        after_old = x + old.get_window_extent().width * 72 / _DPI + 7
        write(figure, after_old, 120, after, size=22, weight="bold", color=colour)


def _draw_legend(figure: Figure, scene: Scene, y: float) -> None:
    kinds = {kind for side in scene.sides for kind in scene.kinds_in(side.view).values()}
    kinds |= {link.verdict for side in scene.sides for link in side.view.links}
    draw_key(figure, _MARGIN, y, kinds)
    shares, length = np.linspace(0, 1, 100), 100
    limit = f"congested over {scene.scenario.model.max_local_flow:,.0f}"
    for x, label, scale, top in (
        (133, "sensor's delivery", style.DELIVERY_SCALE, "100%"),
        (405, "traffic nearby", style.HEAT_SCALE, f"{scene.hottest:,.0f} B/s ({limit})"),
        (812, "route's load", None, f"{scene.heaviest_route:,.0f} B/s"),
    ):
        write(figure, x - 6, y + 31, f"{label}  0", size=10, color=style.MUTED, ha="right")
        write(figure, x + length + 6, y + 31, top, size=10, color=style.MUTED)
        axes = add_panel(figure, x, y + 23, length, 9)
        if scale:
            axes.imshow([[style.channels(style.blend(scale, s)) for s in shares]], aspect="auto")
        else:
            widths = np.array([style.route_width(share) for share in shares])
            axes.fill_between(shares, -widths, widths, color=style.ROUTE, lw=0)
            axes.set(xlim=(0, 1), ylim=(-1.7, 1.7))
