"""Readings to Debian's mosquitto."""

import signal

import pytest
from support.mosquitto import PASSWORD, USER, Mosquitto, wait

from rnp_ros.transports.mqtt import MqttOutlet
from rnp_ros.transports.mqtt_url import parse_mqtt_url

CLIENT = "cert={0}/client.pem&key={0}/client.key"


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path) as broker:
        yield broker


@pytest.fixture
def connect():
    outlets = []

    def connect(url, password=PASSWORD, queue_size=1000):
        login = {"RNP_MQTT_USERNAME": USER, "RNP_MQTT_PASSWORD": password}
        outlets.append(MqttOutlet(parse_mqtt_url(url, login), queue_size))
        return outlets[-1]

    yield connect
    for outlet in outlets:
        outlet.close()


def put(outlet, numbers):
    for number in numbers:
        outlet.put("s1", str(number), 0)


def test_readings_arrive_in_order_over_tls_with_a_certificate_and_a_login(broker, connect):
    messages = broker.subscribe()
    options = f"ca={broker.folder}/broker.pem&{CLIENT.format(broker.folder)}"
    outlet = connect(f"mqtts://127.0.0.1:{broker.tls_port}/farm?{options}")
    put(outlet, range(500))
    wait(lambda: len(messages) == 500 and not outlet.waiting, "the readings")
    assert messages == [("farm/s1", str(number)) for number in range(500)]
    assert outlet.finding(0)[::2] == ("ok", "500 delivered, 0 waiting, 0 dropped")


@pytest.mark.parametrize(
    ("url", "password", "words"),
    [
        ("mqtt://127.0.0.1:{port}", "hunter3", "not authori"),
        ("mqtts://127.0.0.1:{tls_port}?" + CLIENT, PASSWORD, "certificate verify failed"),
        ("mqtts://localhost:{tls_port}?ca={0}/broker.pem&" + CLIENT, PASSWORD, "mismatch"),
    ],
)
def test_a_refusal_is_named_without_the_login(broker, connect, url, password, words):
    outlet = connect(url.format(broker.folder, **vars(broker)), password)
    put(outlet, [1])
    wait(lambda: words in outlet.trouble.lower(), words)
    shown = f"{outlet.finding(0)} {outlet.destination}"
    assert "hunter" not in shown
    assert f"{USER}@" not in shown
    assert (outlet.finding(0).level, outlet.waiting) == ("warning", 1)


def test_the_newest_readings_outlast_an_outage_and_the_rest_are_counted(broker, connect):
    messages = broker.subscribe()
    outlet = connect(f"mqtt://127.0.0.1:{broker.port}", queue_size=5)
    wait(lambda: not outlet.trouble, "the connection")
    broker.stop()
    wait(lambda: outlet.trouble, "the outage to show")
    put(outlet, range(8))
    assert outlet.finding(0).level == "error"
    assert "5 waiting, 3 dropped" in outlet.finding(0).message

    broker.start()
    wait(lambda: len(messages) == 5 and not outlet.waiting, "the readings")
    assert [text for _, text in messages] == list("34567")
    assert outlet.finding(0)[::2] == ("warning", "5 delivered, 0 waiting, 3 dropped")


def test_what_a_hung_broker_never_acknowledged_is_sent_again(broker, connect):
    messages = broker.subscribe()
    broker.stop()  # which saves the subscription
    broker.start()
    outlet = connect(f"mqtt://127.0.0.1:{broker.port}")
    wait(lambda: not outlet.trouble, "the connection")
    broker.process.send_signal(signal.SIGSTOP)
    put(outlet, range(300))
    wait(lambda: len(outlet._queue) == 200, "a window of readings to be sent")
    broker.process.kill()
    broker.process.wait()
    assert outlet.waiting == 300

    broker.start()
    wait(lambda: len(messages) == 300 and not outlet.waiting, "the readings")
    assert [text for _, text in messages] == list(map(str, range(300)))
