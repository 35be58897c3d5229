# Nav2 1.3 (Jazzy) for the robots of gazebo.launch.py. What is not here keeps Nav2's default.
# The launch file replaces <robot_namespace>, and adds each robot's start, its radius and the
# keep-out filter.

amcl:
  ros__parameters:
    base_frame_id: base_link
    # Simulated wheels hardly slip. On a site with no walls, the launch file makes these 0.
    alpha1: 0.02
    alpha2: 0.02
    alpha3: 0.02
    alpha4: 0.02

bt_navigator:
  ros__parameters:
    # Milliseconds. Several stacks share the machine with Gazebo, and a server that is late to
    # acknowledge a request costs the robot its goal.
    default_server_timeout: 2000
    wait_for_service_timeout: 10000

planner_server:
  ros__parameters:
    expected_planner_frequency: 1.0
    # Longer than the global costmap's period. A recovery clears that map, and a planner that gives
    # up waiting for it reports a time-out where the truth is that there is no path.
    costmap_update_timeout: 5.0
    planner_plugins: [GridBased]
    GridBased:
      plugin: nav2_navfn_planner::NavfnPlanner
      tolerance: 0.25  # a relay is of use only close to its site
      allow_unknown: false

controller_server:
  ros__parameters:
    controller_frequency: 10.0
    costmap_update_timeout: 1.0  # likewise, for the local costmap
    failure_tolerance: 3.0  # seconds to wait for another robot to pass
    progress_checker_plugins: [progress_checker]
    progress_checker:
      plugin: nav2_controller::SimpleProgressChecker
      movement_time_allowance: 15.0
    goal_checker_plugins: [goal_checker]
    goal_checker:
      plugin: nav2_controller::SimpleGoalChecker
      xy_goal_tolerance: 0.2
      yaw_goal_tolerance: 3.15  # an antenna faces every way
    controller_plugins: [FollowPath]
    FollowPath:
      # Far lighter than MPPI, which matters with one controller for each robot.
      plugin: nav2_regulated_pure_pursuit_controller::RegulatedPurePursuitController
      desired_linear_vel: 0.5
      rotate_to_heading_angular_vel: 1.0
      transform_tolerance: 0.3

local_costmap:
  local_costmap:
    ros__parameters:
      global_frame: odom
      rolling_window: true
      width: 4
      height: 4
      resolution: 0.05
      plugins: [obstacle_layer, inflation_layer]
      obstacle_layer:
        plugin: nav2_costmap_2d::ObstacleLayer
        observation_sources: scan
        scan:
          topic: <robot_namespace>/scan
          data_type: LaserScan
          max_obstacle_height: 2.0
          marking: true
          clearing: true
          inf_is_valid: true  # or a robot that has passed would stay marked on open floor
      inflation_layer:
        plugin: nav2_costmap_2d::InflationLayer
        inflation_radius: 0.8
        cost_scaling_factor: 3.0

global_costmap:
  global_costmap:
    ros__parameters:
      update_frequency: 1.0
      track_unknown_space: true
      plugins: [static_layer, obstacle_layer, inflation_layer]
      static_layer:
        plugin: nav2_costmap_2d::StaticLayer
        map_topic: <robot_namespace>/map
      obstacle_layer:
        plugin: nav2_costmap_2d::ObstacleLayer
        observation_sources: scan
        scan:
          topic: <robot_namespace>/scan
          data_type: LaserScan
          max_obstacle_height: 2.0
          marking: true
          clearing: true
          inf_is_valid: true
      inflation_layer:
        plugin: nav2_costmap_2d::InflationLayer
        inflation_radius: 0.8
        cost_scaling_factor: 3.0

collision_monitor:
  ros__parameters:
    base_frame_id: base_link
    cmd_vel_in_topic: cmd_vel_smoothed
    cmd_vel_out_topic: cmd_vel
    polygons: [approach]
    approach:
      type: polygon
      action_type: approach
      footprint_topic: local_costmap/published_footprint
      time_before_collision: 1.2
    observation_sources: [scan]
    scan:
      type: scan
      topic: scan

# Never used, but Nav2's launch file starts it, and it fails without a plugin.
docking_server:
  ros__parameters:
    dock_plugins: [dock]
    dock:
      plugin: opennav_docking::SimpleChargingDock
