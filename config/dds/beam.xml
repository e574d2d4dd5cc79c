<?xml version="1.0"?>
<!-- Fast DDS settings for the nodes that decide on the beam, in a cell on one computer: UDP on loopback alone.
     With shared memory, a process that freezes while it sends holds up every other sender to the same node. -->
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <transport_descriptors>
    <transport_descriptor>
      <transport_id>loopback</transport_id>
      <type>UDPv4</type>
      <maxInitialPeersRange>32</maxInitialPeersRange>
      <interfaceWhiteList><address>127.0.0.1</address></interfaceWhiteList>
    </transport_descriptor>
  </transport_descriptors>
  <participant profile_name="mendcell" is_default_profile="true">
    <rtps>
      <userTransports><transport_id>loopback</transport_id></userTransports>
      <useBuiltinTransports>false</useBuiltinTransports>
      <builtin>
        <!-- Naming these turns multicast off. -->
        <metatrafficUnicastLocatorList><locator><udpv4/></locator></metatrafficUnicastLocatorList>
        <initialPeersList><locator><udpv4><address>127.0.0.1</address></udpv4></locator></initialPeersList>
        <discovery_config>
          <leaseDuration><sec>4</sec></leaseDuration>
          <leaseAnnouncement><sec>1</sec></leaseAnnouncement>
        </discovery_config>
      </builtin>
    </rtps>
  </participant>
  <!-- This makes a deadlock less likely: see local.xml. -->
  <data_reader profile_name="ros_discovery_info">
    <times>
      <heartbeatResponseDelay><sec>0</sec><nanosec>500000000</nanosec></heartbeatResponseDelay>
    </times>
  </data_reader>
</profiles>
