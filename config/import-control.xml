<?xml version="1.0"?>
<!DOCTYPE import-control PUBLIC "-//Checkstyle//DTD ImportControl Configuration 1.4//EN" "https://checkstyle.org/dtds/import_control_1_4.dtd">
<!-- The nearest rule wins. docs/architecture.md draws the same layers. -->
<import-control pkg="muster" strategyOnMismatch="allowed">
  <disallow pkg="com.ecwid"/>
  <disallow pkg="com.google.gson"/>
  <disallow pkg="java.sql"/>
  <disallow pkg="org.sqlite"/>
  <disallow pkg="org.snakeyaml"/>

  <subpackage name="coordinator">
    <disallow pkg="muster.agent"/>
    <disallow pkg="muster.coordinator.engine"/>

    <subpackage name="model">
      <allow pkg="muster.coordinator.plan"/>
      <allow class="muster.coordinator.Exit"/>
      <disallow pkg="muster.coordinator"/>
    </subpackage>

    <!-- Only the runtime holds an engine, and it sees the façade alone. -->
    <subpackage name="runtime">
      <allow pkg="muster.coordinator.engine" exact-match="true"/>
    </subpackage>

    <subpackage name="engine">
      <!-- No I/O, clock or thread. -->
      <allow class="java.io.IOException"/>
      <disallow pkg="java.io"/>
      <disallow pkg="java.net"/>
      <disallow pkg="java.nio.file"/>
      <disallow pkg="java.util.concurrent"/>
      <disallow pkg="io.netty"/>
      <disallow class="java.time.Clock"/>
      <disallow pkg="muster.steps"/>
      <!-- Promise 3 has one policy, which one class asks. -->
      <disallow class="muster.protocol.RepeatPolicy"/>
      <allow pkg="muster.coordinator.engine"/>
      <allow pkg="muster.coordinator.(model|plan|secrets)" regex="true"/>
      <allow class="muster.coordinator.(Exit|MusterException|pki.Sealer)" regex="true"/>
      <disallow pkg="muster.coordinator"/>

      <!-- Each package may use those before it. -->
      <subpackage name="state">
        <disallow pkg="muster.coordinator.engine"/>
      </subpackage>
      <subpackage name="formation">
        <allow pkg="muster.coordinator.engine.state"/>
        <disallow pkg="muster.coordinator.engine"/>
      </subpackage>
      <subpackage name="session">
        <allow pkg="muster.coordinator.engine.(state|formation)" regex="true"/>
        <disallow pkg="muster.coordinator.engine"/>
      </subpackage>
      <subpackage name="steps">
        <allow pkg="muster.coordinator.engine.(state|formation|session)" regex="true"/>
        <disallow pkg="muster.coordinator.engine"/>
        <file name="Repeats">
          <allow class="muster.protocol.RepeatPolicy"/>
        </file>
      </subpackage>
      <subpackage name="recovery">
        <allow pkg="muster.coordinator.engine.(state|formation|session|steps)" regex="true"/>
        <disallow pkg="muster.coordinator.engine"/>
      </subpackage>
      <subpackage name="membership">
        <allow pkg="muster.coordinator.engine.(state|formation|session|steps|recovery)" regex="true"/>
        <disallow pkg="muster.coordinator.engine"/>
      </subpackage>
      <subpackage name="phase">
        <disallow pkg="muster.coordinator.engine" exact-match="true"/>
      </subpackage>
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

  <subpackage name="agent">
    <!-- It reaches the machine only through Host, so that the simulation can run it. -->
    <subpackage name="member">
      <disallow pkg="java.nio.file"/>
      <disallow pkg="muster.agent.host"/>
      <disallow pkg="muster.agent" exact-match="true"/>
    </subpackage>
  </subpackage>
</import-control>
