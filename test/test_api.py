import inspect
import re
import shutil
from dataclasses import replace
from pathlib import Path

import pytest
from support.builders import base, scenario, sensor
from support.files import refusal, write

from rnp_ros import api

ROOT = Path(__file__).parents[1]
SITE = scenario(base("b", 0), sensor("s", 5))
PLAN = api.Plan((), (api.Route("s", "b", 64.0),))


def test_the_manuals_examples_run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    nodes = "[{id: b, role: base, x: 0, y: 0}, {id: s, x: 16, y: 0, rate: 64}]"
    write(tmp_path, "site.yaml", f"nodes: {nodes}\nradio: {{range: 10}}")
    page = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    for example in re.findall(r"```python\n(.*?)```", page, re.DOTALL):
        exec(example, {})
    plan = api.read_plan("plan.json", api.read_scenario("site.yaml"))
    assert plan.relays and not plan.unserved
    assert "<html" in Path("report.html").read_text(encoding="utf-8")
    without, with_retries = map(float, re.findall(r"(?m)^\d (.*)", capsys.readouterr().out))
    assert without < with_retries


def test_every_function_explains_each_argument_and_what_it_raises():
    functions = list(filter(inspect.isfunction, (getattr(api, name) for name in api.__all__)))
    assert len(functions) == 7
    for function in functions:
        explained = re.findall(r"(?m)^    (\w+): ", inspect.getdoc(function))
        assert {*inspect.signature(function).parameters, "InputError"} <= set(explained)


def test_a_scenario_with_a_map_is_written_so_that_it_reads_back(tmp_path):
    shutil.copytree(ROOT / "rnp_ros/cli/demo_site", tmp_path / "site")
    site = api.read_scenario(tmp_path / "site/demo.yaml")
    api.write_scenario(site, tmp_path / "copy.yaml")
    copy = api.read_scenario(tmp_path / "copy.yaml")
    assert replace(copy, site_map=None) == replace(site, site_map=None)
    assert (copy.site_map.cells == site.site_map.cells).all()
    assert "is an input" in refusal(api.write_scenario, site, tmp_path / "site/map.yaml")


@pytest.mark.parametrize(
    ("call", "complaint"),
    [
        (lambda: api.make_plan(SITE, "speed"), "one of 'rnp-pe', 'delivery', not 'speed'"),
        (lambda: api.make_plan(SITE, relays=1.5), "relays must be a whole number"),
        (lambda: api.make_plan(SITE, time_limit=float("nan")), "time_limit must be a positive"),
        (lambda: api.simulate(SITE, PLAN, seconds=-1), "seconds must be a positive number"),
        (lambda: api.simulate(scenario(base("b", 0), sensor("t", 5)), PLAN), "lacks: 's'"),
        (lambda: api.draw(SITE, PLAN, "plan.pdf"), "must end in .html, .png or .svg"),
    ],
)
def test_a_bad_argument_is_refused_by_name(call, complaint):
    assert complaint in refusal(call)
