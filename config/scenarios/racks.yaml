version: 1
description: A forklift and a picker among racks that block most paths, tracked with the floor plan
duration: 90
period: 0.2
settle: 2
map: ../maps/racks.yaml
network:
  anchors:
    A1: [1, 1, 4.5]
    A2: [12.4, 0.5, 4.5]
    A3: [29, 1, 4.5]
    A4: [29, 10, 4.5]
    A5: [29, 19, 4.5]
    A6: [17.6, 19.5, 4.5]
    A7: [1, 19, 4.5]
    A8: [7.3, 10, 4.5]
targets:
  - id: forklift
    motion: waypoints
    waypoints: [[2, 1.6], [22.7, 1.6], [22.7, 18.4], [12.4, 18.4], [12.4, 10], [2, 10], [2, 1.6], [17.6, 1.6]]
    speed: 1.0
    height: 1.2
  - id: picker
    motion: waypoints
    waypoints: [[27.8, 16], [27.8, 10], [17.6, 10], [17.6, 4], [17.6, 9.6], [7.3, 9.6], [7.3, 18], [3, 18]]
    speed: 0.6
    height: 1.2
sensing:
  kind: range
  noise_std: 0.05
  gain_std: 0.03
  wall_excess: 0.8
  powers: true
trackers:
  adaptive:
    target_height: 1.2
