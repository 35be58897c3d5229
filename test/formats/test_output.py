import os

import pytest
from support.files import refusal, write

from rnp_ros.formats.output import check_output, write_whole


def test_a_file_is_replaced_and_keeps_its_permissions(tmp_path):
    path = write(tmp_path, "plan.json", "old")
    path.chmod(0o640)
    write_whole(path, "né")
    assert (path.read_bytes(), path.stat().st_mode & 0o777) == ("né".encode(), 0o640)
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("failure", [OSError, KeyboardInterrupt])
def test_a_failure_while_writing_leaves_the_old_file_and_nothing_else(
    tmp_path, monkeypatch, failure
):
    def fail(descriptor):
        raise failure

    path = write(tmp_path, "plan.json", "old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(failure):
        write_whole(path, "new")
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


def test_a_symbolic_link_stays_one(tmp_path):
    target, link = write(tmp_path, "plan.json", "old"), tmp_path / "latest.json"
    link.symlink_to(target)
    write_whole(link, b"new")
    assert link.is_symlink()
    assert target.read_text() == "new"


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with os.fdopen(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)) as reader:
        write_whole(pipe, "through")
        assert reader.read() == "through"


def test_an_output_that_cannot_be_written_is_refused_beforehand(tmp_path):
    assert "is a folder" in refusal(check_output, tmp_path)
    assert "does not exist" in refusal(check_output, tmp_path / "gone" / "plan.json")


def test_an_input_is_not_an_output_under_any_name(tmp_path):
    source, alias = write(tmp_path, "site.yaml", "mine"), tmp_path / "alias.yaml"
    alias.symlink_to(source)
    assert "is an input of this command" in refusal(check_output, alias, [source])
