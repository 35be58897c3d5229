"""The lines of `/diagnostics`, as nodes report them and as commands read them."""

from collections.abc import Mapping
from typing import Literal, NamedTuple

from diagnostic_msgs.msg import DiagnosticStatus, KeyValue

from rnp_ros.gateway.findings import Finding

OK, WARN, ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR
LEVELS: dict[bytes, Literal["ok", "warning", "error"]] = {OK: "ok", WARN: "warning", ERROR: "error"}


class Health(NamedTuple):
    """One line. An empty subject stands for the node itself."""

    level: bytes
    message: str
    values: Mapping[str, object] = {}
    subject: str = ""
    remedy: str = ""  # what the operator can do about a warning or an error

    def as_msg(self, node: str, scenario: str) -> DiagnosticStatus:
        """As the node of this full name publishes it. The remedy travels among the values."""
        values = {**self.values, "remedy": self.remedy} if self.remedy else self.values
        return DiagnosticStatus(
            level=self.level,
            name=f"{node}: {self.subject}" if self.subject else node,
            message=self.message,
            hardware_id=self.subject or scenario,
            values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
        )


def health_of(finding: Finding, values: Mapping[str, object] | None = None) -> Health:
    """A check's finding as a line."""
    level = next(level for level, word in LEVELS.items() if word == finding.level)
    return Health(level, finding.message, values or {}, finding.subject, finding.remedy)


def finding_from_msg(subject: str, status: DiagnosticStatus) -> Finding:
    """A published line as a finding. A stale one counts as an error."""
    remedy = values_of(status).get("remedy", "")
    return Finding(LEVELS.get(status.level, "error"), subject, status.message, remedy)


def values_of(status: DiagnosticStatus) -> dict[str, str]:
    """A published line's values, by key."""
    return {pair.key: pair.value for pair in status.values}
