import pytest
from support.files import refusal, write

from rnp_ros.formats.site_data.cooja import read_cooja
from rnp_ros.formats.site_data.nodes import read_nodes
from rnp_ros.formats.site_data.records import Source
from rnp_ros.formats.site_data.xml_text import parse_xml


def mote(number, position):
    return f"""<mote>
      <interface_config>org.contikios.cooja.interfaces.Position {position}</interface_config>
      <interface_config>
        org.contikios.cooja.mspmote.interfaces.MspMoteID <id>{number}</id>
      </interface_config>
    </mote>"""


def simulation(motes, prologue=""):
    return f"""<?xml version="1.0" encoding="UTF-8"?>{prologue}
    <simconf>
      <simulation>
        <radiomedium>UDGM <transmitting_range>50.0</transmitting_range></radiomedium>
        {motes}
      </simulation>
      <plugin>TimeLine <plugin_config><mote>0</mote></plugin_config></plugin>
    </simconf>"""


OLD = mote(7, "<x>1.5</x><y>-2.0E1</y><z>3</z>") + mote(3, "<x>0</x><y>4</y>")
NEW = mote(7, '<pos x="1.5" y="-20" z="3"/>') + mote(3, '<pos x="0" y="4"/>')


@pytest.mark.parametrize("motes", [OLD, f"<motetype>{NEW}</motetype>"], ids=["old", "new"])
def test_both_position_syntaxes_give_the_same_motes(tmp_path, motes):
    records = read_nodes(Source(write(tmp_path, "lab.csc", simulation(motes))))
    assert [(r.id, r.xy, r.z) for r in records] == [("7", (1.5, -20), 3), ("3", (0, 4), 0)]


def test_the_unit_disks_radius_is_the_range(tmp_path):
    assert read_cooja(tmp_path, parse_xml(tmp_path, simulation(OLD))).range == 50


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (simulation(mote("&n;", ""), '<!DOCTYPE simconf [<!ENTITY n "7">]>'), "never expanded"),
        (simulation(mote(1, "<x>1</x>")), "mote 1: has no position"),
        (simulation(mote(1, '<pos x="NaN" y="1"/>')), "mote 1, x: 'NaN' is not a finite number"),
        (simulation(""), "has no motes"),
        (simulation("<mote>"), "not valid XML: mismatched tag: line 6"),
        ('<?xml version="1.0"?><svg/>', "not KML, GPX or a Cooja simulation"),
    ],
    ids=lambda value: value[-20:],
)
def test_a_bad_simulation_is_refused(tmp_path, text, complaint):
    assert complaint in refusal(read_nodes, Source(write(tmp_path, "lab.csc", text)))
