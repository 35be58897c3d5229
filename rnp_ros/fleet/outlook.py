"""The former names of `fleet.estimate`, until the dispatcher's side has moved over."""

from rnp_ros.fleet.estimate import Estimate as Conditions
from rnp_ros.fleet.estimate import Estimator as Outlook

__all__ = ["Conditions", "Outlook"]
