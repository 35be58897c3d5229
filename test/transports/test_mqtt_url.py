import pytest

from rnp_ros.network.errors import InputError
from rnp_ros.transports.mqtt_url import parse_mqtt_url, split_credentials


@pytest.mark.parametrize(
    ("url", "name", "topic"),
    [
        ("mqtt://broker", "mqtt://broker:1883", "rnp/readings/s1"),
        ("mqtts://ann@broker/", "mqtts://broker:8883", "rnp/readings/s1"),
        ("MQTT://[::1]:99/farm/north%20field/", "mqtt://[::1]:99", "farm/north field/s1"),
    ],
)
def test_urls(url, name, topic):
    broker = parse_mqtt_url(url, {})
    assert (broker.name, broker.topic_of("s1")) == (name, topic)


def test_a_name_is_one_level_and_no_wildcard():
    topic = parse_mqtt_url("mqtt://broker/t", {}).topic_of("é a/b+#%\0")
    assert topic == "t/é a%2Fb%2B%23%25%00"


@pytest.mark.parametrize("password", ["hunter2", "12/hunter2", "h@nter2:#?[", "hunter 2"])
def test_a_password_of_any_characters_moves_to_the_environment(password):
    url, environment = split_credentials(f"mqtt://ann%40farm:{password}@broker/t")
    broker = parse_mqtt_url(url, environment)
    assert (url, broker.username, broker.password) == ("mqtt://broker/t", "ann@farm", password)
    assert "nter" not in repr(broker)


@pytest.mark.parametrize(
    ("url", "words"),
    [
        ("mqtt://ann:hunter2@broker", "RNP_MQTT_PASSWORD"),
        ("ann:hunter2@broker", "starts with neither"),
        ("mqtt://ann:hunter2", "port is malformed"),
        ("mqtt://", "needs a host"),
        ("mqtt://broker/a/#", "a topic cannot"),
        ("mqtt://broker?password=hunter2", "its options are"),
        ("mqtt://broker?ca=ca.pem", "need mqtts://"),
        ("mqtts://broker?key=key.pem", "needs its cert"),
        ("mqtts://broker?ca=absent.pem", "absent.pem: no such file"),
        (f"mqtts://broker?ca={__file__}", "certificate in PEM"),
        (f"mqtts://broker?cert={__file__}", "certificate in PEM"),
    ],
)
def test_a_refusal_names_the_cause_and_never_the_password(url, words):
    with pytest.raises(InputError, match=words) as refusal:
        parse_mqtt_url(url, {})
    assert "hunter2" not in str(refusal.value)


def test_a_password_without_a_user_is_refused():
    with pytest.raises(InputError, match="needs a user"):
        parse_mqtt_url("mqtt://broker", {"RNP_MQTT_PASSWORD": "hunter2"})
