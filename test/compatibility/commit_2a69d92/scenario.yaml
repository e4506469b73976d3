version: 1
description: A cart that circles among five anchors, of which some sleep
duration: 24
period: 0.25
settle: 1
network:
  anchors: {A1: [0, 0, 2.5], A2: [10, 0, 3.0], A3: [10, 8, 2.5], A4: [0, 8, 3.0], A5: [5, -1, 2.5]}
targets:
  - {id: cart, motion: circle, centre: [5, 4], orbit: 3, turn_rate: 0.3, height: 1.0}
sensing: {kind: range, noise_std: 0.05, gain_std: 0.1, miss_rate: 0.05, sensors_per_step: 4}
trackers:
  adaptive: {target_height: 1.0}
