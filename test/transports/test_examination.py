from support.air import KEY
from support.base_station import BaseStation
from support.builders import base, scenario, sensor

from rnp_ros.gateway import wire
from rnp_ros.transports.examination import examine_gateways

SITE = scenario(base("b1", 0), sensor("s1", 5), sensor("s2", 10), base("b2", 15))


def test_it_names_what_it_finds_and_sends_only_keepalives(tmp_path):
    with BaseStation(1, 2, 66) as station:
        urls = {"b1": station.url, "b2": f"serial://{tmp_path}/absent"}
        findings = examine_gateways(SITE, urls, KEY, seconds=1.5)
    assert {finding.subject: finding.level for finding in findings} == {
        "gateway b1": "ok",
        "gateway b2": "error",
        "motes": "warning",
        "addresses": "warning",
        "table key": "error",
        "packet_bytes": "ok",
    }
    assert findings[2].message == "1 of 2 sensors heard; not s2"
    assert "not checked" in findings[-1].message
    assert {type(message) for message in station.received} == {wire.Keepalive}
