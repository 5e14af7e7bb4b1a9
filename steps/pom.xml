<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <parent>
    <groupId>muster</groupId>
    <artifactId>muster-parent</artifactId>
    <version>0.3.0</version>
  </parent>
  <artifactId>muster-steps</artifactId>
  <description>Runs one step, on a node or beside the coordinator.</description>

  <dependencies>
    <dependency>
      <groupId>muster</groupId>
      <artifactId>muster-protocol</artifactId>
      <version>${project.version}</version>
    </dependency>
  </dependencies>
</project>
