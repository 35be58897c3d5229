"""A short way to write one row of a study."""

from rnp_ros.sim.study.design import Result


def result(**fields):
    row = Result("ctp", "net", "model", "", 1, 50, 400, 5, "optimal", 9.0, 9.0, 0.5, 0.8, 0.1, 0.01)
    return row._replace(**fields)
