from rnp_ros.network.plan import Route, tables_of


def test_a_split_flow_is_forwarded_in_proportion():
    routes = [Route("s", "a", 30), Route("s", "b", 10), Route("a", "b", 30)]
    assert tables_of(routes) == {"s": {"a": 0.75, "b": 0.25}, "a": {"b": 1}}


def test_routes_over_the_same_link_add_up():
    routes = [Route("s", "a", 10), Route("s", "b", 20), Route("s", "a", 10)]
    assert tables_of(routes) == {"s": {"a": 0.5, "b": 0.5}}
