"""A survey that another program keeps up to date."""

from collections.abc import Container
from dataclasses import replace
from pathlib import Path

from rnp_ros.formats.documents import read_fields
from rnp_ros.formats.site_data.records import Source
from rnp_ros.formats.site_data.surveys import LINK_COLUMNS, read_survey
from rnp_ros.formats.sources import LINK_OPTIONS, read_source
from rnp_ros.network.errors import InputError


class SurveyFile:
    """Gives each edition of a survey once. `modified` is the last one's time, as in `time.time`."""

    def __init__(self, source: Source) -> None:
        self.path, self._source = source.path, source
        self.modified: float | None = None
        self._read: tuple[int, ...] | None = None
        self._seen: tuple[int, ...] | None = None

    def news(self, ids: Container[str]) -> dict[tuple[str, str], float] | None:
        """The links, if the file has changed and has then stayed the same since the last call.

        The wait keeps a file that is still being written from being taken for a whole one.
        Raises `InputError` while the file is missing, and once for an edition that is bad.
        """
        try:
            status = self.path.stat()
        except OSError as error:
            self._read = self._seen = None
            raise InputError(f"{self.path}: cannot be read: {error.strerror}") from None
        before, self._seen = self._seen, (status.st_mtime_ns, status.st_size, status.st_ino)
        if self._seen != before or self._seen == self._read:
            return None
        self._read = self._seen
        delivery = read_survey(self._source).named_as(ids).delivery
        self.modified = status.st_mtime
        return delivery


def survey_file(scenario: Path, instead: Path | None = None) -> SurveyFile | None:
    """The file of a scenario's `links`, or another that is read with the same options."""
    links = read_fields(scenario).section().get("links")
    if links is None or isinstance(links.value, list):
        return SurveyFile(Source(instead)) if instead else None
    source = read_source(links, LINK_OPTIONS, LINK_COLUMNS)
    return SurveyFile(replace(source, path=instead or source.path))
