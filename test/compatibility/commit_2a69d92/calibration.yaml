version: 1
kind: range
noise_std: 0.0482107
lag: 0.0
scale: 1.0
biases:
  A1: 0.0701077
  A2: 0.0398161
  A3: 0.0615002
  A4: 0.0579997
  A5: 0.0403919
