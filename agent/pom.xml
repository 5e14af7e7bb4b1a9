<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <parent>
    <groupId>muster</groupId>
    <artifactId>muster-parent</artifactId>
    <version>0.3.0</version>
  </parent>
  <artifactId>muster-agent</artifactId>
  <description>Runs steps on a node and remembers what ran.</description>

  <dependencies>
    <dependency>
      <groupId>muster</groupId>
      <artifactId>muster-steps</artifactId>
      <version>${project.version}</version>
    </dependency>
    <!-- This one brings the other platforms' libraries with it. -->
    <dependency>
      <groupId>io.netty</groupId>
      <artifactId>netty-tcnative-boringssl-static</artifactId>
      <classifier>linux-x86_64</classifier>
      <scope>runtime</scope>
    </dependency>
  </dependencies>

  <build>
    <plugins>
      <plugin>
        <artifactId>maven-shade-plugin</artifactId>
        <configuration>
          <outputFile>${project.build.directory}/muster-agent.jar</outputFile>
          <filters combine.children="append">
            <filter>
              <artifact>io.netty:netty-tcnative-boringssl-static</artifact>
              <excludes>
                <exclude>**/*.dll</exclude>
                <exclude>**/*.jnilib</exclude>
              </excludes>
            </filter>
            <filter>
              <artifact>org.bouncycastle:*</artifact>
              <includes>
                <include>org/bouncycastle/asn1/**</include>
                <include>org/bouncycastle/cert/*</include>
                <include>org/bouncycastle/operator/*</include>
                <include>org/bouncycastle/internal/**</include>
                <include>org/bouncycastle/util/**</include>
              </includes>
            </filter>
          </filters>
          <transformers>
            <transformer implementation="org.apache.maven.plugins.shade.resource.ServicesResourceTransformer"/>
            <transformer implementation="org.apache.maven.plugins.shade.resource.ManifestResourceTransformer">
              <mainClass>muster.agent.AgentMain</mainClass>
              <manifestEntries>
                <Implementation-Version>${project.version}</Implementation-Version>
                <Enable-Native-Access>ALL-UNNAMED</Enable-Native-Access>
              </manifestEntries>
            </transformer>
          </transformers>
        </configuration>
      </plugin>
    </plugins>
  </build>
</project>
