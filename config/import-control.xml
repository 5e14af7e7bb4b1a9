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

    <!-- A dry run drives an engine of its own, and answers for its agents. -->
    <subpackage name="report">
      <file name="DryRun">
        <allow pkg="muster.coordinator.engine"/>
      </file>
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
      <!-- The states that people see are derived last, and steer nothing. -->
      <disallow class="muster.coordinator.model.NodeState"/>
      <allow pkg="muster.coordinator.engine"/>
      <allow pkg="muster.coordinator.(model|plan|secrets)" regex="true"/>
      <allow class="muster.coordinator.(Exit|MusterException|pki.Sealer|migrate.InheritedDigests)" regex="true"/>
      <disallow pkg="muster.coordinator"/>

      <!-- The gate is given all that it knows. -->
      <subpackage name="quorum">
        <allow pkg="muster.coordinator.engine.quorum"/>
        <disallow pkg="muster"/>
      </subpackage>

      <!-- Each package may use those before it. -->
      <subpackage name="run">
        <disallow pkg="muster.coordinator.engine"/>
        <file name="Statuses">
          <allow class="muster.coordinator.model.NodeState"/>
        </file>
      </subpackage>
      <subpackage name="machine">
        <allow pkg="muster.coordinator.engine.(run)" regex="true"/>
        <disallow pkg="muster.coordinator.engine"/>
      </subpackage>
      <subpackage name="member">
        <allow pkg="muster.coordinator.engine.(run|machine)" regex="true"/>
        <disallow pkg="muster.coordinator.engine"/>
        <file name="Story">
          <allow class="muster.coordinator.model.NodeState"/>
        </file>
      </subpackage>
      <subpackage name="formation">
        <allow pkg="muster.coordinator.engine.(run|machine|member)" regex="true"/>
        <disallow pkg="muster.coordinator.engine"/>
      </subpackage>
      <subpackage name="reach">
        <allow pkg="muster.coordinator.engine.(run|machine|member|formation)" regex="true"/>
        <disallow pkg="muster.coordinator.engine"/>
      </subpackage>
      <subpackage name="steps">
        <allow pkg="muster.coordinator.engine.(run|machine|member|formation|reach)" regex="true"/>
        <disallow pkg="muster.coordinator.engine"/>
        <file name="Repeats">
          <allow class="muster.protocol.RepeatPolicy"/>
        </file>
      </subpackage>
      <subpackage name="rebuild">
        <allow pkg="muster.coordinator.engine.(run|machine|member|formation|reach|steps)" regex="true"/>
        <disallow pkg="muster.coordinator.engine"/>
      </subpackage>
      <subpackage name="poll">
        <allow pkg="muster.coordinator.engine.(run|machine|member|formation|reach|steps|rebuild|quorum)" regex="true"/>
        <disallow pkg="muster.coordinator.engine"/>
      </subpackage>
      <subpackage name="operation">
        <allow pkg="muster.coordinator.engine.(run|machine|member|formation|reach|steps|rebuild|poll|quorum)" regex="true"/>
        <disallow pkg="muster.coordinator.engine"/>
      </subpackage>
      <subpackage name="enrolment">
        <allow pkg="muster.coordinator.engine.(run|machine|member|formation|reach|steps|rebuild|poll|operation|quorum)" regex="true"/>
        <disallow pkg="muster.coordinator.engine"/>
      </subpackage>
      <subpackage name="phase">
        <allow pkg="muster.coordinator.engine.(run|machine|member|formation|reach|steps|rebuild|poll|operation|enrolment|quorum)" regex="true"/>
        <disallow pkg="muster.coordinator.engine"/>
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
