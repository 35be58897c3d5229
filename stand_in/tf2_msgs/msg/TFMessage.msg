# The field of tf2's message, and so its type hash.

geometry_msgs/TransformStamped[] transforms
