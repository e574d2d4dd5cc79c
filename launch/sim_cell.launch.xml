<?xml version="1.0"?>
<!-- A cell with simulated hardware and a simulated part. It takes every argument of cell.launch.xml. -->
<launch>
  <arg name="scan" default="" description="A scan or CAD model to make the part from; a sample part is generated without one"/>
  <arg name="units" default="" description="The scan's unit, if not the one that it declares or suggests"/>
  <arg name="nominal" default="" description="The part's CAD model, which a scan that was made all round needs"/>
  <arg name="nominal_units" default="" description="That file's unit"/>
  <arg name="place" default="" description="How the part stands on the machine: upright, or a transform's numbers"/>
  <arg name="backing" default="false" description="The part lies on a plate, so a through hole can be filled"/>
  <arg name="base" default="" description="What the part is made of, if not the filler"/>
  <arg name="plant_camera" default="true" description="A camera looks down the beam"/>
  <arg name="plate_mm" default="0.0" description="The side of a bare plate to hold instead of a part"/>
  <arg name="deposit_file" default="" description="A PLY file for the part's true surface when the cell stops"/>
  <arg name="seed" default="0" description="Seeds the sensors' noise"/>
  <arg name="fault" default="none" description="What goes wrong after 5 s of beam, as for mendcell simulate"/>
  <arg name="quadrant_sensors" default="3" description="The number of quadrant sensors round the beam"/>
  <arg name="plant_misaim_mm" default="0.0" description="How far the quadrant sensors are from being aimed"/>
  <arg name="camera_mm_per_pixel" default="0.07" description="The melt-pool camera's scale"/>
  <arg name="plant_powder" default="1.0" description="Scales the powder that really reaches the part"/>
  <arg name="plant_absorptivity" default="1.0" description="Scales the light that the part really absorbs"/>
  <arg name="plant_preheat_c" default="0.0" description="A heater holds the part at this temperature; 0 for none"/>
  <arg name="plant_probe_gain" default="1.0" description="The error of the probe's scale"/>
  <arg name="plant_probe_offset_mm" default="0.0" description="The error of the probe's zero"/>
  <arg name="speed" default="1000.0" description="The most times faster than real time that the cell runs"/>

  <arg name="motion" default="sim" description="sim, linuxcnc, haas, ur, kuka, abb, galil, trajectory, none, or NAME for NAME_motion"/>
  <arg name="laser" default="sim" description="sim, ipg, none, or NAME for NAME_laser"/>
  <arg name="powder" default="sim" description="sim, modbus, none, or NAME for NAME_powder"/>
  <arg name="fakes" default="true" description="Start a fake of each driver's device; false to drive the real one over the simulated part"/>
  <arg name="assume_material" default="$(or $(var fakes) $(equals $(var laser) sim))" description="Take H13 where no material is stated, and say so in the report"/>
  <arg name="fake_host" default="127.0.0.1" description="The address that the fakes listen on"/>
  <arg name="misbehave" default="none" description="What the fakes do to their replies: none, or any of split, merge, late and garble, with commas between"/>
  <arg name="motion_address" default="$(var fake_host)$(if $(equals $(var motion) galil) :5023)" description="Where the motion control is"/>
  <arg name="laser_address" default="$(var fake_host)" description="Where the laser is"/>
  <arg name="powder_address" default="$(var fake_host):5020" description="Where the feeder is"/>
  <arg name="work_offset" default="centre" description="Where the part's origin is on the machine, as X,Y,Z in mm, or centre"/>

  <let name="drives_motion" value="$(and $(not-equals $(var motion) sim) $(not-equals $(var motion) none))"/>
  <let name="drives_laser" value="$(and $(not-equals $(var laser) sim) $(not-equals $(var laser) none))"/>
  <let name="drives_powder" value="$(and $(not-equals $(var powder) sim) $(not-equals $(var powder) none))"/>
  <arg name="use_sim_time" default="$(not $(or $(var drives_motion) $(or $(var drives_laser) $(var drives_powder))))" description="false runs the cell in real time, as any driver needs"/>

  <include file="$(dirname)/cell.launch.xml">
    <arg name="wait_for_nodes" value="sim_process"/>
    <arg name="report_note" value="Simulated cell: the scans and the deposit come from a model. No real part was repaired."/>
  </include>

  <group if="$(var fakes)">
    <let name="mendcell" value="$(find-pkg-prefix mendcell)/bin/mendcell"/>
    <let name="is_ours" value="$(and $(var drives_motion) $(equals $(var motion_package) mendcell))"/>
    <executable name="fake_control" cmd="$(var mendcell) fake $(var motion) --host $(var fake_host) --misbehave $(var misbehave) --programs $(var program_folder)" output="screen" if="$(and $(var is_ours) $(not-equals $(var motion) trajectory))"/>
    <executable name="fake_arm" cmd="python3 $(dirname)/../examples/fake_arm.py --ros-args -r __ns:=/$(var namespace)" output="screen" if="$(equals $(var motion) trajectory)"/>
    <executable name="fake_laser" cmd="$(var mendcell) fake ipg --host $(var fake_host) --misbehave $(var misbehave)" output="screen" if="$(equals $(var laser) ipg)"/>
    <executable name="fake_feeder" cmd="$(var mendcell) fake modbus --host $(var fake_host) --misbehave $(var misbehave)" output="screen" if="$(equals $(var powder) modbus)"/>
  </group>

  <group>
    <push_ros_namespace namespace="$(var namespace)"/>
    <set_remap from="/clock" to="clock"/>
    <set_parameters_from_file filename="$(var params)"/>
    <include file="$(dirname)/beam.launch.xml"/>

    <node pkg="mendcell" exec="sim_process" output="screen">
      <param name="use_sim_time" value="$(var use_sim_time)"/>
      <param name="scan" value="$(var scan)" type="str"/>
      <param name="units" value="$(var units)" type="str"/>
      <param name="nominal" value="$(var nominal)" type="str"/>
      <param name="nominal_units" value="$(var nominal_units)" type="str"/>
      <param name="place" value="$(var place)" type="str"/>
      <param name="backing" value="$(var backing)"/>
      <param name="preheat_c" value="$(var plant_preheat_c)"/>
      <param name="material" value="$(if $(equals 'x$(var material)' x) h13 '$(var material)')" type="str"/>
      <param name="wire" value="$(var wire)"/>
      <param name="base" value="$(var base)" type="str"/>
      <param name="has_camera" value="$(var plant_camera)"/>
      <param name="sensor" value="$(var sensor)" type="str"/>
      <param name="probe_gain" value="$(var plant_probe_gain)"/>
      <param name="probe_offset_mm" value="$(var plant_probe_offset_mm)"/>
      <param name="plate_mm" value="$(var plate_mm)"/>
      <param name="deposit_file" value="$(var deposit_file)" type="str"/>
      <param name="gives_signals" value="$(equals $(var sensors) none)"/>
      <param name="fault" value="$(var fault)" type="str"/>
      <param name="quadrant_sensors" value="$(var quadrant_sensors)"/>
      <param name="misaim_mm" value="$(var plant_misaim_mm)"/>
      <param name="seed" value="$(var seed)"/>
      <param name="powder_factor" value="$(var plant_powder)"/>
      <param name="absorptivity_factor" value="$(var plant_absorptivity)"/>
    </node>
    <node pkg="mendcell" exec="sim_clock" output="screen" respawn="$(var respawn)" respawn_delay="2.0" if="$(var use_sim_time)">
      <param name="speed" value="$(var speed)"/>
    </node>
  </group>
</launch>
