# rnp_ros, built with colcon on stock ROS 2 Jazzy.
#   docker build --tag rnp_ros .
#   docker run --rm -it rnp_ros
FROM ros:jazzy-ros-base
SHELL ["/bin/bash", "-c"]
WORKDIR /ws

# The manifest comes first, so that editing the code leaves the dependencies' layers alone.
COPY package.xml src/rnp_ros/
RUN apt-get update \
    && apt-get install --yes --no-install-recommends python3-venv \
    && rosdep update --rosdistro jazzy \
    && rosdep install --from-paths src --ignore-src --rosdistro jazzy --default-yes \
        --skip-keys python3-numba \
    && rm -rf /var/lib/apt/lists/*

# Pyomo and HiGHS have no rosdep key, and Python 3.12 needs numba 0.59 or later.
# Jazzy's compiled modules need NumPy 1. numba cannot be imported beside Ubuntu's older coverage.
RUN python3 -m venv --system-site-packages /opt/venv \
    && /opt/venv/bin/pip install --no-cache-dir \
        pyomo highspy "numba>=0.59" "numpy<2" "coverage>=7.6.1"
ENV PATH=/opt/venv/bin:$PATH

COPY . src/rnp_ros
RUN source /opt/ros/jazzy/setup.bash \
    && colcon build --cmake-args -DPython3_EXECUTABLE=/opt/venv/bin/python3 \
    && source install/setup.bash \
    && rnp warm-up

ENTRYPOINT ["/bin/bash", "-c", "source /ws/install/setup.bash && exec \"$@\"", "--"]
CMD ["rnp", "demo"]
