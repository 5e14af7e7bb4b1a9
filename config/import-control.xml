<?xml version="1.0"?>
<!DOCTYPE import-control PUBLIC "-//Checkstyle//DTD ImportControl Configuration 1.4//EN" "https://checkstyle.org/dtds/import_control_1_4.dtd">
<import-control pkg="muster" strategyOnMismatch="allowed">
  <disallow pkg="com.ecwid"/>
  <disallow pkg="com.google.gson"/>
  <disallow pkg="java.sql"/>
  <disallow pkg="org.sqlite"/>
  <disallow pkg="org.snakeyaml"/>
  <subpackage name="coordinator">
    <!-- The engine has no I/O, clock or thread. -->
    <subpackage name="engine">
      <allow class="java.io.IOException"/>
      <disallow pkg="java.io"/>
      <disallow pkg="java.nio.file"/>
      <disallow pkg="java.util.concurrent"/>
      <disallow pkg="io.netty"/>
      <disallow class="java.time.Clock"/>
      <disallow pkg="muster.coordinator.store"/>
    </subpackage>
    <subpackage name="plan">
      <allow pkg="org.snakeyaml"/>
    </subpackage>
    <subpackage name="store">
      <subpackage name="sqlite">
        <allow pkg="java.sql"/>
        <allow pkg="org.sqlite"/>
      </subpackage>
      <subpackage name="consul">
        <allow pkg="com.ecwid"/>
        <allow pkg="com.google.gson"/>
      </subpackage>
    </subpackage>
  </subpackage>
</import-control>
