name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  pip:
    name: Python ${{ matrix.python }} on the Jazzy wheels
    runs-on: ubuntu-24.04
    timeout-minutes: 30
    strategy:
      fail-fast: false
      matrix:
        python: ["3.11", "3.12"]
    container:
      image: python:${{ matrix.python }}-bookworm
      # The tests run in a network namespace of their own.
      options: --cap-add SYS_ADMIN --cap-add NET_ADMIN --security-opt apparmor=unconfined
    steps:
      - uses: actions/checkout@v4
      - run: bash .ci/run

  colcon:
    name: colcon on stock Jazzy
    runs-on: ubuntu-24.04
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v4
      - run: docker build --tag rnp_ros .
      - run: >-
          docker run --rm --network none --env PYTEST_ADDOPTS="-k 'not test_harmonic'" rnp_ros
          colcon test --event-handlers console_direct+ --return-code-on-test-failure
      - name: Gazebo Harmonic and Nav2, which would overrun colcon's time limit
        run: >-
          docker run --rm --network none rnp_ros
          python3 -m pytest src/rnp_ros/test/gazebo/test_harmonic.py -rPs

  without-ros:
    name: Without ROS on ${{ matrix.os }}
    runs-on: ${{ matrix.os }}
    timeout-minutes: 15
    strategy:
      fail-fast: false
      matrix:
        os: [macos-latest, windows-latest, ubuntu-24.04-arm]
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - run: pip install .
      - run: |
          rnp plan rnp_ros/cli/demo_site/demo.yaml -o plan.json
          rnp simulate rnp_ros/cli/demo_site/demo.yaml plan.json --json
