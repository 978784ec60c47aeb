"""Reading a Hokuyo lidar directly, over SCIP 2."""
