package com.example.current;

import static org.springframework.security.config.Customizer.withDefaults;

import org.springframework.beans.factory.annotation.Value;
import org.springframework.context.annotation.Bean;
import org.springframework.context.annotation.Configuration;
import org.springframework.core.annotation.Order;
import org.springframework.security.config.annotation.web.builders.HttpSecurity;
import org.springframework.security.oauth2.jwt.JwtDecoder;
import org.springframework.security.oauth2.jwt.JwtValidators;
import org.springframework.security.oauth2.jwt.NimbusJwtDecoder;
import org.springframework.security.web.SecurityFilterChain;

/** Both demand the scope {@code read}. */
@Configuration
class ResourceServers {
  @Bean
  @Order(1)
  SecurityFilterChain introspecting(HttpSecurity http) {
    return http.securityMatcher("/introspection/**")
        .authorizeHttpRequests(requests -> requests.anyRequest().hasAuthority("SCOPE_read"))
        .oauth2ResourceServer(server -> server.opaqueToken(withDefaults()))
        .build();
  }

  @Bean
  @Order(2)
  SecurityFilterChain verifyingJwts(HttpSecurity http) {
    return http.securityMatcher("/jwt/**")
        .authorizeHttpRequests(requests -> requests.anyRequest().hasAuthority("SCOPE_read"))
        .oauth2ResourceServer(server -> server.jwt(withDefaults()))
        .build();
  }

  /** Spring's default validator refuses the type {@code at+jwt}, so this takes its validator for RFC 9068. */
  @Bean
  JwtDecoder accessTokenDecoder(@Value("${perennial.issuer}") String issuer) {
    NimbusJwtDecoder decoder = NimbusJwtDecoder.withIssuerLocation(issuer).build();
    decoder.setJwtValidator(JwtValidators.createAtJwtValidator().issuer(issuer).audience("orders").build());
    return decoder;
  }
}
