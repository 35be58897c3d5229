# The nodes' parameters, at their defaults. Copy this file, change it, and pass the copy as
# `params_file:=` to a launch file or as `--params` to `rnp run`. docs/ros.md describes them all.

/**/wsn_monitor:
  ros__parameters:
    map_frame: map
    period: 1.0              # s between states

/**/survey_monitor:          # in its place, under `routing: mesh`
  ros__parameters:
    map_frame: map
    survey: ""               # a file to follow in place of the scenario's links
    period: 1.0              # s between looks at it
    max_age: 0.0             # s after which an unchanged survey is warned of; 0 for never

/**/planner:
  ros__parameters:
    map_frame: map
    map_topic: ""            # an OccupancyGrid to use in place of the scenario's map
    goal: delivery           # or rnp-pe
    time_limit: 2.0          # s of solving for each decision
    rate_change: 0.05        # share of all traffic that must change for a new plan
    min_gain: 0.01           # predicted gain in delivery ratio that any move needs
    gain_per_metre: 0.00005  # and what each metre driven adds to that

/**/dispatcher:
  ros__parameters:
    map_frame: map
    map_topic: ""
    robot_namespace: ""      # "/" if the robots are at the top and these nodes are not
    pose_topic: amcl_pose    # Odometry or a stamped pose; or tf
    battery_topic: battery_state
    require_approval: false
    arrival_tolerance: 0.6   # m; Nav2's goal tolerance plus AMCL's update_min_d, and a margin
    answer_timeout: 10.0     # s
    progress_timeout: 60.0   # s
    slowest_speed: 0.05      # m/s
    longest_leg: 0.0         # m; with 0, legs are halved until Nav2 takes them
    goal_attempts: 3
    bar_time: 120.0          # s
    silence_timeout: 10.0    # s
    drain_timeout: 20.0      # s
    handover_timeout: 300.0  # s
    battery_low: 0.2
    battery_ready: 0.6

/**/route_broadcaster:
  ros__parameters:
    map_frame: map
    key_file: ""             # the motes' table key, in hexadecimal
    readings_file: ""        # JSON Lines, appended to
    mqtt: ""                 # a broker's URL; the password goes in $RNP_MQTT_PASSWORD
    readings_queue: 100000   # readings that may wait for each of the two
