<?xml version="1.0"?>
<!-- Part of each group of nodes that the beam depends on. It keeps them off Fast DDS's shared memory, unless
     the cell has peers, or you have chosen DDS settings of your own. -->
<launch>
  <let name="is_ours" value="$(equals '$(env FASTRTPS_DEFAULT_PROFILES_FILE)' '$(dirname)/../config/dds/local.xml')"/>
  <let name="is_fast_dds" value="$(equals $(env RMW_IMPLEMENTATION rmw_fastrtps_cpp) rmw_fastrtps_cpp)"/>
  <let name="is_alone" value="$(equals '$(env ROS_AUTOMATIC_DISCOVERY_RANGE LOCALHOST)$(env ROS_STATIC_PEERS &quot;&quot;)' LOCALHOST)"/>
  <let name="leaves_shared_memory" value="$(and $(var is_ours) $(and $(var is_fast_dds) $(var is_alone)))"/>

  <!-- LOCALHOST would add shared memory again. The profile keeps discovery on loopback instead. -->
  <set_env name="ROS_AUTOMATIC_DISCOVERY_RANGE" value="SYSTEM_DEFAULT" if="$(var leaves_shared_memory)"/>
  <set_env name="FASTRTPS_DEFAULT_PROFILES_FILE" value="$(dirname)/../config/dds/beam.xml" if="$(var leaves_shared_memory)"/>
</launch>
