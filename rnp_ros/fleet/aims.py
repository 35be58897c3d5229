"""Where each robot should be heading, so that no two end up on one spot."""

from collections.abc import Collection, Mapping

from rnp_ros.fleet.member import HOME, Aim, Member, Purpose
from rnp_ros.fleet.orders import place_of
from rnp_ros.fleet.spots import crowded, spots_beside
from rnp_ros.fleet.topology import Topology
from rnp_ros.network.nodes import Node, Point
from rnp_ros.network.scenario import Scenario


class Floor:
    """The robots, and the posts that they are to fill, at one moment."""

    def __init__(
        self,
        scenario: Scenario,
        members: Collection[Member],
        posts: Mapping[str, Node],
        tolerance: float,
    ) -> None:
        self._scenario, self._members, self._posts = scenario, members, posts
        self._tolerance = tolerance

    def aim_for_post(self, member: Member) -> Aim:
        site = self._posts[member.name]
        post = Aim(Purpose.POST, site)
        if member.aim == post or member.is_at(place_of(site)):
            return post
        # A robot on its own post will not make way; the plan put the two side by side.
        in_the_way = [
            other.position
            for other in self._members
            if other is not member and other.position and not self.holds_post(other)
        ]
        occupied = crowded(self._scenario, place_of(site), in_the_way)
        return Aim(Purpose.STANDBY, site) if occupied else post

    def should_go_home(self, member: Member) -> bool:
        """For a robot without a post. One that is parked out of the way saves the trip."""
        standing_by = member.aim is not None and member.aim.purpose is Purpose.STANDBY
        return member.astray or standing_by or self.blocks_a_post(member)

    def holds_post(self, member: Member) -> bool:
        site = self._posts.get(member.name)
        return member.station is not None and member.aim == Aim(Purpose.POST, site)

    def blocks_a_post(self, member: Member) -> bool:
        vacant = [
            place_of(self._posts[other.name])
            for other in self._members
            if other is not member and other.name in self._posts and not self.holds_post(other)
        ]
        return member.position is not None and crowded(self._scenario, member.position, vacant)

    def spot_for(self, member: Member, aim: Aim) -> Point | None:
        """The point to drive to, or None while there is no room."""
        assert member.position is not None and member.home is not None
        if aim.site is not None and aim.purpose is Purpose.POST:
            return place_of(aim.site)
        others = [other for other in self._members if other is not member]
        taken = [point for other in others for point in (other.position, other.spot) if point]
        taken += [place_of(site) for robot, site in self._posts.items() if robot != member.name]
        if aim == HOME and not crowded(self._scenario, member.home, taken):
            return member.home
        centre = member.home if aim.site is None else place_of(aim.site)
        ring = spots_beside(self._scenario, centre, self._tolerance, member.position)
        free = [spot for spot in ring if not crowded(self._scenario, spot, taken)]
        if aim == HOME:
            return next(iter(free), None)
        return max(free, key=lambda spot: self._sensors_connected(member, spot), default=None)

    def _sensors_connected(self, member: Member, spot: Point) -> int:
        """With `member` relaying from `spot` in place of its post, and the other posts held."""
        stations = {robot: place_of(site) for robot, site in self._posts.items()}
        stations[member.name] = spot
        return len(Topology(self._scenario, stations).connected(stations))
