import os

from rnp_ros.transports.readings_file import ReadingsFile


def write(outlet, *lines, now=0):
    for line in lines:
        outlet.put("s1", line, now)
    outlet.flush()


def test_it_appends_and_a_torn_line_spoils_no_other(tmp_path):
    path = tmp_path / "readings.jsonl"
    path.write_text("old\nto")
    outlet = ReadingsFile(path, 10)
    write(outlet, "a", "b")
    write(outlet, "c")
    assert path.read_text() == "old\nto\na\nb\nc\n"
    assert outlet.finding(0)[::2] == ("ok", "3 delivered, 0 waiting, 0 dropped")


def test_it_follows_a_rotation(tmp_path):
    path = tmp_path / "readings.jsonl"
    outlet = ReadingsFile(path, 10)
    write(outlet, "a")
    rotated = path.rename(tmp_path / "yesterday")
    write(outlet, "b")
    assert (rotated.read_text(), path.read_text()) == ("a\n", "b\n")


def test_readings_wait_out_a_full_disk_and_those_that_cannot_are_counted(tmp_path):
    path = tmp_path / "readings.jsonl"
    path.symlink_to("/dev/full")
    outlet = ReadingsFile(path, 2)
    write(outlet, "a")
    assert outlet.finding(0).level == "warning"
    assert "No space left" in outlet.finding(0).message
    write(outlet, "b", "c", "d")
    assert outlet.finding(0).level == "error"

    path.unlink()
    write(outlet)
    write(outlet)
    assert path.read_text() == "a\nc\nd\n"
    assert outlet.finding(60)[::2] == ("warning", "3 delivered, 0 waiting, 1 dropped")
    assert outlet.finding(3601).level == "ok"


def test_a_pipe_that_is_not_read_blocks_nothing_and_tears_no_line(tmp_path):
    path = tmp_path / "pipe"
    os.mkfifo(path)
    outlet, lines = ReadingsFile(path, 5000), [f"{n:099}" for n in range(2000)]
    write(outlet, *lines)
    assert (outlet.finding(0).level, outlet.waiting) == ("warning", 2000)

    reader, read = os.open(path, os.O_RDONLY | os.O_NONBLOCK), b""
    while outlet.waiting:
        write(outlet)
        read += os.read(reader, 1 << 20)
    os.close(reader)
    assert read.decode().splitlines() == lines
