# Any number of scans, with what the radio says of each range. Each scan has its own stamp.
std_msgs/Header header
Measurements[] scans
# Each is empty, or has a value (or NaN) for every reading, scan after scan.
# The received and the first-path power in dBm, and the probability of a blocked path.
float64[] rx_power
float64[] fp_power
float64[] nlos
