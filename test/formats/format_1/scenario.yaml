# Every key of format 1. Later releases must read this file as it is: do not edit it.
format: 1
name: pump house
datum: {latitude: 46, longitude: 9}
rate: 128
bases: [gate]
nodes:
  - {id: gate, x: 0, y: 0, address: 0x10}
  - {id: roof, role: base, x: 30, y: 0, z: 4}
  - {id: 010, role: sensor, x: 8, y: 0, rate: 1e3}
  - {id: well, latitude: 46.0001, longitude: 9}
  - {id: post, x: 22, y: 1, z: 2}
links:
  - [010, gate, 0.75]
radio:
  range: 12
  packet_bytes: 32
  delivery_by_distance: [[0, 1], [12, 0.8], [20, 0.1]]
  min_delivery: 0.6
  retries: 2
  wall_loss: 5
  path_loss_exponent: 3
relays:
  count: 2
  sites: [post, {id: yard, x: 15, y: 0}]
  height: 0.5
  robot_radius: 0.25
model:
  capacity: 8000
  max_local_flow: 6000
  max_in_degree: 4
  relay_cost: 2
  congestion_weight: 0.2
  link_quality_weight: 0.5
robots:
  - {name: rover, x: 1, y: 1, address: 500}
gateways:
  gate: serial:///dev/ttyUSB0?baud=57600
  roof: sf://localhost:9002
events:
  - {at: 90, fail_robot: rover}
  - {at: 30, set_rate: {010: 64}}
  - {at: 60, fail_node: well}
