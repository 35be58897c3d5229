import gzip

import pytest
from support.files import network_map, refusal, write

from rnp_ros.formats.site_data.records import Source
from rnp_ros.formats.site_data.surveys import read_survey

K7 = b"""{"location": "lab", "channels": [11, 12], "node_count": 2}
datetime,src,dst,channel,mean_rssi,pdr,tx_count
2024-01-01 10:00:00,1,2,11,-60,1.0,300
2024-01-01 10:00:00,1,2,,-80,0.6,100
2024-01-01 10:00:00,,,11,-70,0.1,100
2024-01-01 10:00:00,2,1,12,,0.5
"""


@pytest.fixture
def read(tmp_path):
    return lambda content, **options: read_survey(
        Source(write(tmp_path, "links", content), **options)
    )


@pytest.mark.parametrize(
    "content",
    [
        "a b 0.75\nb a 1\n",
        "sender,receiver,probability\na,b,0.75\nb,a,1\n",
        "PRR;RSSI;To;From\n0,75;-80;b;a\n1;-60;a;b\n",
        "src,dst,PDR (%)\na,b,75\nb,a,100\n",
        "src,dst,pdr\na,b,75 %\nb,a,100%\n",
        "tx,rx,delivery\na,b,0.5\nb,a,1\na,b,1\n",
        '{"nodes": [{"id": "a"}], "links": [{"source": "a", "target": "b", "p": 0.75},'
        '{"source": "b", "target": "a", "p": 1}]}',
    ],
)
def test_a_survey_gives_the_same_links_however_it_was_saved(read, caplog, content):
    survey = read(content)
    assert survey.delivery == {("a", "b"): 0.75, ("b", "a"): 1}
    assert not survey.exhaustive
    assert not caplog.text


def test_unmarked_percentages_are_read_as_such_with_a_warning(read, caplog):
    assert read("src,dst,pdr\na,b,75\nb,a,90\na,c,1\n").delivery["a", "c"] == 0.01
    assert "is read as percentages" in caplog.text


def test_a_row_with_no_value_is_skipped_with_a_warning(read, caplog):
    assert read("1 2 0.5\n2 1\n2 3 0\n").delivery == {("1", "2"): 0.5, ("2", "3"): 0}
    assert "line 2: skipping 1 row" in caplog.text


def test_columns_can_be_named(read):
    content = "od,do,Quote\na,b,0.5\n"
    assert "cannot tell which column holds sender, receiver, delivery" in refusal(read, content)
    columns = {"sender": "od", "receiver": "do", "delivery": "quote"}
    assert read(content, columns=columns).delivery == {("a", "b"): 0.5}


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_k7_trace_is_averaged_by_packets_sent(read, caplog, pack):
    survey = read(pack(K7))
    assert survey.delivery == pytest.approx({("1", "2"): 0.9, ("2", "1"): 0.5})
    assert survey.exhaustive
    assert not caplog.text


def test_tossim_gains_become_delivery_by_the_receivers_noise(read):
    gains = "# lab\ngain 1 2 -90\ngain\t1  3 -90 # same gain\ngain 1 4 -90\ngain 1 5 -90\n"
    noise = "noise 2 -105 0\nnoise 3 -90 0\nnoise 4 -95 0\nnoise 5 -105 8\n"
    quiet, drowned, marginal, gusty = read(gains + noise).delivery.values()
    assert (quiet, drowned) == (1, 0)
    assert marginal == pytest.approx(0.786, abs=0.001)  # (1 - Q(0.9794 * (5 - 2.3851))) ** 46
    assert gusty == pytest.approx(0.90, abs=0.01)  # lost while the noise is over 10.3 dB up


@pytest.mark.parametrize("line", ["gain\t1.0\t2.0\t-90", '"gain";"1";"2";"-90"', "gain,1,2,-9E+1"])
def test_tossim_gains_survive_a_spreadsheet(read, line):
    assert read(f"{line}\nnoise 2.0 -90 0\n").delivery == {("1", "2"): 0}


def test_a_tossim_node_is_a_number(read):
    assert "line 2: 'n/a' is not a number" in refusal(read, "gain 1 2 -60\ngain 2 n/a -60\n")


def test_three_bare_columns_of_decibels_are_gains(read, caplog):
    assert read("1 2 -54.0\n2 1 -110\n").delivery == {("1", "2"): 1, ("2", "1"): 0}
    assert "read as gains in dB" in caplog.text


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        ("src,dst,pdr\na,b,0.5\nb,a,85\na,c,0.7\n", "line 3, column 'pdr': must be at most 1"),
        ("a b 75\nb a 90\n", "line 1, column 3: must be at most 1"),
        ("a b 0.5\nb a -0.5\n", "line 2, column 3: must not be negative"),
        ("src,dst,etx\na,b,1.5\n", "cannot tell which column holds delivery"),
        ("src,dst,pdr\na,b,\n", "no row has a sender, a receiver and a value"),
        (K7 + b"2024,1,2,11,-60,high,100\n", "line 7, column 'pdr': 'high' is not a number"),
        ("gain 1 2 -60\ngain 2 1\n", "line 2: expected `gain SENDER RECEIVER DB`"),
        ("gain 1 2 loud\n", "line 1: 'loud' is not a number"),
    ],
    ids=lambda value: value[-24:] if isinstance(value, str) else "",
)
def test_a_bad_survey_is_refused(read, content, complaint):
    assert complaint in refusal(read, content)


@pytest.mark.parametrize(
    ("content", "columns"),
    [
        ("src,dst,sent,received\na,b,50,49\n", {}),
        ("src,dst,sent,received\na,b,50,49\n", {"delivery": "received"}),
        ("from,to,tx,rx\na,b,10,9\na,b,40,40\n", {}),
        ('src,dst,Packets sent,packets_lost\na,b,"1,000",20\n', {}),
        ("src,dst,rx_count,missed\na,b,49,1\n", {}),
        ("src,dst,attempts,success\na,b,50,49\n", {}),
        ("src,dst,sent,pdr\na,b,200,98%\n", {}),
        ("src,dst,pdr\na,b,49/50\n", {}),
        ("src,dst,pdr,sent,received\na,b,,50,49\n", {}),
        ("src,dst,packet loss (%)\na,b,2\n", {}),
        ("src,dst,pings,replies\na,b,50,49\n", {"sent": "pings", "delivery": "replies"}),
        ("Von;Nach;Pakete gesendet;Pakete empfangen;RSSI\na;b;50;49;-70\n", {}),
        ("src,dst,success,fail\na,b,49,1\n", {}),
        ("src,dst,trials,success\na,b,50,49\n", {}),
        ("src,dst,success (out of 50)\na,b,49\n", {}),
        ("src,dst,pdr (% of 50)\na,b,98\n", {"delivery": "3"}),
        ("src,dst,Lost/Total\na,b,1/50\n", {}),
        ("src,dst,pdr\na,b,0.98\nb,a,NaN\n", {}),
    ],
)
def test_counts_of_packets_are_never_taken_for_percentages(read, content, columns):
    assert read(content, columns=columns).delivery == pytest.approx({("a", "b"): 0.98})


@pytest.mark.parametrize(
    ("heading", "readings"),
    [("mean RSSI (dBm)", (-94, -60)), ("rx_snr", (4, 30)), ("linkquality", (25, 255))],
)
def test_a_signal_goes_through_the_default_curve_with_a_warning(read, caplog, heading, readings):
    survey = read("src,dst,{}\na,b,{}\nb,a,{}\n".format(heading, *readings))
    assert survey.delivery == {("a", "b"): 0.5, ("b", "a"): 1}
    assert "typical of 802.15.4; state your radio's, or this one, with `curve: [[" in caplog.text


def test_the_users_curve_applies_to_each_reading_of_the_named_signal(read, caplog):
    content = "src,dst,rssi,snr\na,b,-120,-15\na,b,-110,5\n"
    survey = read(content, columns={"snr": "snr"}, curve=((-20, 0), (-10, 1)))
    assert survey.delivery == {("a", "b"): 0.75}
    assert not caplog.text


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        ("src,dst,received\na,b,49\n", "no column says of how many"),
        ("src,dst,sent,received\na,b,50,51\n", "line 2, column 'received': 51 is more than the 50"),
        ("src,dst,sent,delivered\na,b,50,0.9\n", "holds fractions, so it is no count"),
        ("src,dst,sent,loss\na,b,50,1\n", "may count packets"),
        ("src,dst,loss\na,b,85\n", "must be at most 1"),
        ("src,dst,rssi\na,b,85\n", "for another scale, give a `curve`"),
        ("src,dst,link quality\na,b,0.9\n", "may be no LQI"),
        ('{"data": {"type": "graphviz", "value": "digraph"}}', '{"type": "raw"}'),
        ('{"data": {}, "status": "error", "error": "busy"}', "made no map: busy"),
    ],
)
def test_a_measure_in_doubt_is_refused(read, content, complaint):
    assert complaint in refusal(read, content)


def test_a_survey_with_no_good_link_is_doubted(read, caplog):
    read("src,dst,pdr (%)\na,b,0.98\nb,a,1\n")
    assert "the best link delivers only 0.01; check the scale" in caplog.text


def test_a_zigbee_map_gives_links_by_friendly_name_and_roles(read, caplog):
    survey = read(network_map())
    assert survey.delivery == {
        ("lamp", "Coordinator"): 1,
        ("Coordinator", "lamp"): 0.5,
        ("door", "lamp"): 0.84,
        ("lamp", "door"): 0.84,
    }
    assert survey.roles == {"Coordinator": "base", "door": "sleeper"}
    assert "neighbours that are not listed: '0x9'" in caplog.text
