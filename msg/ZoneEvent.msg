# A target has entered or left a zone at header.stamp.
std_msgs/Header header
string target
string zone
# enter or leave.
string event
# The target that the zone moves with, if it does.
string around
# Whether it has left only because its track has ended.
bool lost
