"""Programs that look at a running deployment, or steer it, from outside."""
