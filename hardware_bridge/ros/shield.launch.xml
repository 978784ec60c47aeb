<?xml version="1.0"?>
<!-- Start the stock F1TENTH stack as usual, and then: ros2 launch $(apro-bridge files)/shield.launch.xml config:=car.yaml -->
<launch>
  <arg name="config" default="$(dirname)/f1tenth.yaml" description="The car's config"/>
  <executable cmd="apro-bridge ros --config $(var config)" output="screen" respawn="true" respawn_delay="1.0"/>
</launch>
