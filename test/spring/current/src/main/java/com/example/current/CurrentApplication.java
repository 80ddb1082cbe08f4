package com.example.current;

import org.springframework.boot.SpringApplication;
import org.springframework.boot.autoconfigure.SpringBootApplication;

/** Today's Spring Security in front of Perennial: two resource servers and an OpenID client, in one JVM. */
@SpringBootApplication
public class CurrentApplication {
  public static void main(String[] args) {
    SpringApplication.run(CurrentApplication.class, args);
  }
}
