# The stock F1TENTH stack. Measure your own car with `apro-bridge calibrate`; docs/car.md explains each setting.
/**:
  ros__parameters:
    version: 1

    scan_topic: /scan
    odometry_topic: /odom
    planner_topic: /planner/drive  # point your planner here, in place of /drive
    drive_topic: /drive
    odometry_sign: 1  # the ROS 2 VESC driver may report forward as negative

    length: 0.58
    width: 0.31
    body_center: 0.165
    wheelbase: 0.33
    laser_x: 0.27
    max_steering_left: 0.313  # where the stock servo limits clip
    max_steering_right: 0.263

    max_speed: 3.0
    braking: 2.0
    pedestrian_speed: 0.2  # the paper's; a person walks at about 1.4 m/s

    sensor_latency: 0.03
    scan_timeout: 0.075
    actuation_latency: 0.05
