<?xml version="1.0"?>
<!-- A repair cell. Each hardware argument picks a node: laser:=sim starts sim_laser from
     laser_package, and laser:=none leaves the role to a node that you start yourself. -->
<launch>
  <arg name="namespace" default="" description="The cell's namespace, so that several can share a network"/>
  <arg name="machine" default="linuxcnc" description="The machine's axes, tools and dialect: a built-in machine or a TOML file"/>
  <arg name="motion" default="none" description="sim, linuxcnc, haas, ur, kuka, abb, galil, trajectory, none, or NAME for NAME_motion"/>
  <arg name="laser" default="none" description="sim, ipg, none, or NAME for NAME_laser"/>
  <arg name="powder" default="none" description="sim, modbus, none, or NAME for NAME_powder"/>
  <arg name="probe" default="none" description="modbus, none, or NAME for NAME_probe"/>
  <arg name="sensors" default="none" description="The quadrant sensors, pyrometer, oxygen and switches: modbus or none"/>
  <arg name="camera" default="none" description="The melt-pool camera: opencv or none"/>
  <arg name="spectrometer" default="none" description="text or none"/>
  <arg name="motion_address" default="127.0.0.1" description="Where the motion control is"/>
  <arg name="laser_address" default="127.0.0.1" description="Where the laser is"/>
  <arg name="powder_address" default="127.0.0.1" description="Where the feeder is"/>
  <arg name="probe_address" default="127.0.0.1" description="Where the probe's input is"/>
  <arg name="sensors_address" default="127.0.0.1" description="Where the sensors' input module is"/>
  <arg name="spectrometer_address" default="127.0.0.1" description="Where the spectrometer is"/>
  <arg name="camera_address" default="0" description="The camera's number or path, a stream, or a video file"/>
  <arg name="work_offset" default="" description="Where the part's origin is on the machine, as X,Y,Z in mm; empty if it is set at the control"/>
  <arg name="program_folder" default="programs" description="Where programs are written for a control that reads them from files"/>
  <arg name="image_topic" default="camera/image_raw" description="Another camera driver's images, to use instead"/>
  <arg name="cloud_topic" default="probe/cloud" description="Another scanner driver's clouds, to use instead"/>
  <arg name="motion_package" default="mendcell" description="The package that holds the motion node"/>
  <arg name="laser_package" default="mendcell" description="The package that holds the laser node"/>
  <arg name="powder_package" default="mendcell" description="The package that holds the feeder node"/>
  <arg name="probe_package" default="mendcell" description="The package that holds the probe node"/>
  <arg name="sensor" default="point" description="What the probe measures at once">
    <choice value="point"/>
    <choice value="line"/>
    <choice value="cloud"/>
  </arg>
  <arg name="probe_calibration" default="" description="The probe's calibration file, which calibrate_probe writes"/>
  <arg name="camera_mm_per_pixel" default="0.0" description="The melt-pool camera's scale; 0 if it has none"/>
  <arg name="camera_calibration" default="" description="The camera's calibration file, which takes the place of that"/>
  <arg name="tuning" default="default" description="The process loops' gains and setpoints: default, or a TOML file"/>
  <arg name="feed_headroom" default="2.0" description="How many times too fast feeds are programmed; 1 if the override can exceed 100%"/>
  <arg name="material" default="" description="The powder in the hopper: a built-in material or a TOML file. With none, each job must name its own"/>
  <arg name="assume_material" default="$(equals $(var laser) sim)" description="Take H13 where no material is stated, and say so in the report"/>
  <arg name="wire" default="false" description="The feeder is for wire, and not powder"/>
  <arg name="record" default="false" description="false, true for a bag under runs/, or the new bag's folder"/>
  <arg name="record_topics" default="" description="Topics to record besides the usual ones, with commas between them"/>
  <arg name="require_approval" default="true" description="Run no plan until the operator has approved it"/>
  <arg name="penetrant_fails" default="-1" description="How many simulated penetrant checks fail before one passes. With -1 the operator answers"/>
  <arg name="needs_signals" default="$(not-equals $(var sensors) none)" description="Refuse to arm until the emergency stop, the door and the gas are heard"/>
  <arg name="respawn" default="true" description="Start a node again if it dies"/>
  <arg name="control" default="true" description="Run the supervisor, scanner, inspector, planner, process_control and safety on this computer"/>
  <arg name="console" default="$(var control)" description="Serve the operator's web page"/>
  <arg name="sensing" default="true" description="Run melt_pool, fusion and monitor on this computer"/>
  <arg name="peers" default="" description="The cell's other computers, with semicolons between them"/>
  <arg name="params" default="$(dirname)/../config/cell.yaml" description="A parameter file for every node"/>
  <arg name="use_sim_time" default="false" description="Take the time from the clock topic"/>
  <arg name="wait_for_nodes" default="" description="Other nodes that must have started before any job, with commas between"/>
  <arg name="report_note" default="" description="Shown at the top of every report"/>

  <let name="probe_topic" value="probe/reading" if="$(equals $(var sensor) point)"/>
  <let name="probe_topic" value="probe/profile" if="$(equals $(var sensor) line)"/>
  <let name="probe_topic" value="$(var cloud_topic)" if="$(equals $(var sensor) cloud)"/>
  <let name="recording" value="$(not-equals '$(var record)' false)"/>
  <!-- In real time, nodes that no watchdog waits for leave the cores to those that one does.
       Without exec_name, ros2 launch would label their output "nice". -->
  <let name="gives_way" value="$(if $(not $(var use_sim_time)) 'nice -n 10')"/>
  <include file="$(dirname)/discovery.launch.xml"/>
  <include file="$(dirname)/shop.launch.xml"/>

  <group>
    <push_ros_namespace namespace="$(var namespace)"/>
    <set_remap from="/clock" to="clock"/>
    <set_parameter name="use_sim_time" value="$(var use_sim_time)"/>
    <set_parameters_from_file filename="$(var params)"/>

    <node pkg="mendcell" exec="scanner" exec_name="scanner" launch-prefix="$(var gives_way)" output="screen" respawn="$(var respawn)" respawn_delay="2.0" if="$(var control)">
      <remap from="probe/cloud" to="$(var cloud_topic)"/>
      <param name="sensor" value="$(var sensor)" type="str"/>
      <param name="calibration" value="$(var probe_calibration)" type="str"/>
    </node>
    <node pkg="mendcell" exec="inspector" exec_name="inspector" launch-prefix="$(var gives_way)" output="screen" respawn="$(var respawn)" respawn_delay="2.0" if="$(var control)"/>
    <node pkg="mendcell" exec="planner" exec_name="planner" launch-prefix="$(var gives_way)" output="screen" respawn="$(var respawn)" respawn_delay="2.0" if="$(var control)">
      <param name="machine" value="$(var machine)" type="str"/>
      <param name="material" value="$(var material)" type="str"/>
    </node>
    <node pkg="mendcell" exec="melt_pool" output="screen" respawn="$(var respawn)" respawn_delay="2.0" if="$(var sensing)">
      <remap from="camera/image_raw" to="$(var image_topic)"/>
      <param name="mm_per_pixel" value="$(var camera_mm_per_pixel)"/>
      <param name="calibration" value="$(var camera_calibration)" type="str"/>
    </node>
    <node pkg="mendcell" exec="monitor" exec_name="monitor" launch-prefix="$(var gives_way)" output="screen" respawn="$(var respawn)" respawn_delay="2.0" if="$(var sensing)"/>
    <node pkg="mendcell" exec="recorder" exec_name="recorder" launch-prefix="$(var gives_way)" output="screen" respawn="$(var respawn)" respawn_delay="2.0" if="$(var recording)">
      <param name="directory" value="$(if $(not-equals '$(var record)' true) '$(var record)')" type="str"/>
      <param name="extra_topics" value="$(var probe_topic),$(var record_topics)" type="str"/>
    </node>

    <node pkg="$(var probe_package)" exec="$(var probe)_probe" output="screen" respawn="$(var respawn)" respawn_delay="2.0" unless="$(or $(equals $(var probe) none) $(equals $(var probe) sim))">
      <param name="address" value="$(var probe_address)" type="str"/>
    </node>
    <node pkg="mendcell" exec="$(var camera)_camera" output="screen" respawn="$(var respawn)" respawn_delay="2.0" unless="$(or $(equals $(var camera) none) $(equals $(var camera) sim))">
      <param name="address" value="$(var camera_address)" type="str"/>
    </node>
    <node pkg="mendcell" exec="$(var spectrometer)_spectrometer" output="screen" respawn="$(var respawn)" respawn_delay="2.0" unless="$(or $(equals $(var spectrometer) none) $(equals $(var spectrometer) sim))">
      <param name="address" value="$(var spectrometer_address)" type="str"/>
    </node>

    <group>
      <include file="$(dirname)/beam.launch.xml"/>
      <node pkg="mendcell" exec="supervisor" output="screen" respawn="$(var respawn)" respawn_delay="2.0" if="$(var control)">
        <param name="machine" value="$(var machine)" type="str"/>
        <param name="material" value="$(var material)" type="str"/>
        <param name="assume_material" value="$(var assume_material)"/>
        <param name="wire" value="$(var wire)"/>
        <param name="tuning" value="$(var tuning)" type="str"/>
        <param name="feed_headroom" value="$(var feed_headroom)"/>
        <param name="wait_for_recorder" value="$(var recording)"/>
        <param name="wait_for_nodes" value="$(var wait_for_nodes)" type="str"/>
        <param name="penetrant_fails" value="$(var penetrant_fails)"/>
        <param name="require_approval" value="$(var require_approval)"/>
        <param name="report_note" value="$(var report_note)" type="str"/>
      </node>
      <node pkg="mendcell" exec="fusion" output="screen" respawn="$(var respawn)" respawn_delay="2.0" if="$(var sensing)"/>
      <node pkg="mendcell" exec="process_control" output="screen" respawn="$(var respawn)" respawn_delay="2.0" if="$(var control)"/>
      <node pkg="mendcell" exec="safety" output="screen" respawn="$(var respawn)" respawn_delay="2.0" if="$(var control)">
        <param name="needs_signals" value="$(var needs_signals)"/>
      </node>
      <node pkg="mendcell" exec="sim_motion" output="screen" respawn="$(var respawn)" respawn_delay="2.0" if="$(equals $(var motion) sim)">
        <param name="machine" value="$(var machine)" type="str"/>
      </node>
      <node pkg="mendcell" exec="sim_laser" output="screen" respawn="$(var respawn)" respawn_delay="2.0" if="$(equals $(var laser) sim)"/>
      <node pkg="mendcell" exec="sim_powder" output="screen" respawn="$(var respawn)" respawn_delay="2.0" if="$(equals $(var powder) sim)">
        <param name="wire" value="$(var wire)"/>
      </node>
      <node pkg="$(var motion_package)" exec="$(var motion)_motion" output="screen" respawn="$(var respawn)" respawn_delay="2.0" unless="$(or $(equals $(var motion) none) $(equals $(var motion) sim))">
        <param name="address" value="$(var motion_address)" type="str"/>
        <param name="machine" value="$(var machine)" type="str"/>
        <param name="work_offset" value="$(var work_offset)" type="str"/>
        <param name="program_folder" value="$(var program_folder)" type="str"/>
      </node>
      <node pkg="$(var laser_package)" exec="$(var laser)_laser" output="screen" respawn="$(var respawn)" respawn_delay="2.0" unless="$(or $(equals $(var laser) none) $(equals $(var laser) sim))">
        <param name="address" value="$(var laser_address)" type="str"/>
      </node>
      <node pkg="$(var powder_package)" exec="$(var powder)_powder" output="screen" respawn="$(var respawn)" respawn_delay="2.0" unless="$(or $(equals $(var powder) none) $(equals $(var powder) sim))">
        <param name="address" value="$(var powder_address)" type="str"/>
      </node>
      <node pkg="mendcell" exec="$(var sensors)_sensors" output="screen" respawn="$(var respawn)" respawn_delay="2.0" unless="$(or $(equals $(var sensors) none) $(equals $(var sensors) sim))">
        <param name="address" value="$(var sensors_address)" type="str"/>
      </node>
    </group>
  </group>
</launch>
