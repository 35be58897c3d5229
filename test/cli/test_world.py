from support.floors import two_rooms, write_scenario

from rnp_ros.cli.main import main
from rnp_ros.formats.maps import read_map


def world(scenario, output):
    return main(["world", str(scenario), "-o", str(output)])


def test_a_scenario_with_a_map_gets_a_world_with_walls(tmp_path):
    assert world(write_scenario(tmp_path, two_rooms(), {"ada": (2, 2)}), tmp_path / "w.sdf") == 0
    assert [path.name for path in tmp_path.glob("w.*")] == ["w.sdf"]
    assert "site-walls" in (tmp_path / "w.sdf").read_text()


def test_a_scenario_with_no_map_gets_an_empty_one_too(tmp_path):
    assert world(write_scenario(tmp_path, None, {"ada": (2, 2)}), tmp_path / "site.sdf") == 0
    empty = read_map(tmp_path / "site.map.yaml")
    assert empty.free.all() and empty.extent == (-4, 14, -4, 7)


def test_no_input_is_overwritten_and_nothing_is_half_done(tmp_path, capsys):
    scenario = write_scenario(tmp_path, None, {}).rename(tmp_path / "w.map.yaml")
    assert world(scenario, tmp_path / "w.sdf") == 2
    assert "is an input" in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == [scenario]
    assert world(write_scenario(tmp_path, two_rooms(), {}), tmp_path / "floor.pgm") == 2


def test_a_survey_with_no_positions_is_refused(tmp_path, capsys):
    (tmp_path / "links.csv").write_text("sender,receiver,probability\ns,b,0.9\n")
    (tmp_path / "s.yaml").write_text(
        "nodes: [{id: s}, {id: b}]\nbases: [b]\nrate: 9\nlinks: links.csv"
    )
    assert world(tmp_path / "s.yaml", tmp_path / "w.sdf") == 2
    assert "s.yaml: a world needs positions" in capsys.readouterr().err
