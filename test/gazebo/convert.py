"""Turn a world for Gazebo Harmonic into the same world for Gazebo Classic 11."""

from xml.etree import ElementTree

from rnp_ros.gazebo.elements import element


def classic_world(text, speed):
    """Geometry, masses and joints stay. Plugins are swapped, and each hull learns to feel."""
    root = ElementTree.fromstring(text)
    root.set("version", "1.7")
    physics = root.find("world/physics")
    step = float(physics.findtext("max_step_size"))
    physics.append(element("real_time_update_rate", speed / step))
    physics.append(element("ode", {"solver": {"type": "world"}}))  # or a standing robot creeps
    for parent in root.findall(".//plugin/.."):
        for plugin in parent.findall("plugin"):
            parent.remove(plugin)
            if plugin.get("name").endswith("DiffDrive"):
                joints = plugin.find("left_joint"), plugin.find("right_joint")
                drive = element("plugin", *joints, name="drive", filename="libDiffDrivePlugin.so")
                parent.append(drive)
    for link in root.findall(".//sensor/.."):
        lidar = link.find("sensor")
        lidar.set("type", "ray")
        lidar.find("lidar").tag = "ray"
        lidar.remove(lidar.find("topic"))
        hull = {"always_on": True, "update_rate": 5, "contact": {"collision": "hull_collision"}}
        link.append(element("sensor", hull, name="bumper", type="contact"))
    return ElementTree.tostring(root, "unicode")
