<?xml version="1.0"?>
<!DOCTYPE module PUBLIC "-//Checkstyle//DTD Checkstyle Configuration 1.3//EN" "https://checkstyle.org/dtds/configuration_1_3.dtd">
<module name="Checker">
  <module name="FileLength">
    <property name="max" value="600"/>
  </module>
  <module name="SuppressionSingleFilter">
    <property name="id" value="causes"/>
    <property name="files" value="^(?!.*/main/.*/engine/)|/(Story|Trouble|PhaseResult)\.java$"/>
  </module>
  <module name="TreeWalker">
    <module name="AvoidStarImport"/>
    <module name="UnusedImports"/>
    <module name="UnusedLocalVariable"/>
    <module name="NeedBraces"/>
    <module name="EmptyCatchBlock"/>
    <module name="EqualsHashCode"/>
    <module name="FallThrough"/>
    <module name="OneTopLevelClass"/>
    <module name="ModifierOrder"/>
    <module name="TypeName"/>
    <module name="MethodName"/>
    <module name="MemberName"/>
    <module name="ConstantName"/>
    <module name="MethodLength">
      <property name="max" value="90"/>
    </module>
    <!-- A cause is a word for people. The engine goes by a result's kind, so only these files may look at one. -->
    <module name="RegexpSinglelineJava">
      <property name="id" value="causes"/>
      <property name="format" value="[!=]= Cause\.|Cause\.Sort|\.sort\(\)"/>
      <property name="message" value="The engine goes by PhaseResult.Kind, and never by a Cause."/>
    </module>
    <module name="ImportControl">
      <property name="file" value="${config}/import-control.xml"/>
      <property name="path" value="[\\/]src[\\/]main[\\/]"/>
    </module>
  </module>
</module>
