version: 1
description: A carried tag goes from room to room, shadowed by walls and by its bearer
duration: 80
period: 0.2
settle: 2
map: ../maps/office.yaml
network:
  anchors:
    A1: [0.5, 7, 2.6]
    A2: [23.5, 7, 2.6]
    A3: [4, 0.5, 2.6]
    A4: [13, 0.5, 2.6]
    A5: [22, 0.5, 2.6]
    A6: [2, 13.5, 2.6]
    A7: [11, 13.5, 2.6]
    A8: [20, 13.5, 2.6]
targets:
  - id: visitor
    motion: waypoints
    waypoints: [[1.5, 2], [3, 4], [3, 7], [9, 7], [9, 11.5], [9, 7], [15, 7], [15, 3], [17, 2], [15, 4], [15, 7], [21, 7], [21, 11], [19.5, 12]]
    speed: 0.7
    height: 1.2
sensing:
  kind: range
  noise_std: 0.08
  wall_excess: 0.5
  body_excess: 0.3
  powers: true
trackers:
  adaptive:
    target_height: 1.2
