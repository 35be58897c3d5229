"""Write small input files, and read them back."""

import textwrap

import pytest

from rnp_ros.network.errors import InputError


def write(folder, name, content, encoding="utf-8"):
    path = folder / name
    data = content if isinstance(content, bytes) else textwrap.dedent(content).encode(encoding)
    path.write_bytes(data)
    return path


def refusal(read, *arguments):
    """The message with which `read` refuses these arguments. It is always one line."""
    with pytest.raises(InputError) as caught:
        read(*arguments)
    assert "\n" not in str(caught.value)
    return str(caught.value)
