# The optional keys that scenario.yaml lacks. Later releases must read this file as it is.
format: 1
rate: 16
nodes:
  - {id: b, role: base, x: 0, y: 0, sleeps: false}
  - {id: leaf, x: 8, y: 0, sleeps: true}
radio:
  range: 12
  retry_wait: 0.016
  shadowing: {deviation: 5, distance: 4, seed: 7}
routing: mesh
robots:
  - {name: fleet/r1, x: 1, y: 1, pose_topic: odometry/global, battery_topic: /power/r1}
events:
  - {at: 10, cut_link: [leaf, b]}
  - {at: 20, restore_link: [fleet/r1, leaf]}
