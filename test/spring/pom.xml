<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>

  <!-- Only a list of modules: each has the Spring Boot of its own time as its parent. -->
  <groupId>com.example</groupId>
  <artifactId>spring-apps</artifactId>
  <version>1</version>
  <packaging>pom</packaging>

  <modules>
    <module>legacy</module>
    <module>current</module>
    <module>eureka</module>
  </modules>
</project>
