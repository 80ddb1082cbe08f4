package com.example.legacy;

import org.springframework.boot.SpringApplication;
import org.springframework.boot.autoconfigure.SpringBootApplication;

/** An installation that Perennial takes over: an authorization server and its resource servers, in one JVM. */
@SpringBootApplication
public class LegacyApplication {
  public static void main(String[] args) {
    SpringApplication.run(LegacyApplication.class, args);
  }
}
