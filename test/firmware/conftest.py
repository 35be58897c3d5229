import pytest
from support.firmware import Driver, check_out_protocol_1, compile_driver


@pytest.fixture(scope="session")
def program(tmp_path_factory):
    return compile_driver(tmp_path_factory.mktemp("firmware"))


@pytest.fixture(scope="session")
def old_program(tmp_path_factory):
    folder = tmp_path_factory.mktemp("protocol_1")
    return compile_driver(folder, check_out_protocol_1(folder), ["-DPROTOCOL_1"])


@pytest.fixture
def driver(program):
    driver = Driver(program)
    yield driver
    driver.close()


@pytest.fixture
def old_driver(old_program):
    driver = Driver(old_program)
    yield driver
    driver.close()
