package com.example.current;

import static org.springframework.security.config.Customizer.withDefaults;

import org.springframework.context.annotation.Bean;
import org.springframework.context.annotation.Configuration;
import org.springframework.security.config.annotation.web.builders.HttpSecurity;
import org.springframework.security.oauth2.client.oidc.web.logout.OidcClientInitiatedLogoutSuccessHandler;
import org.springframework.security.oauth2.client.registration.ClientRegistrationRepository;
import org.springframework.security.web.SecurityFilterChain;

/** Signs browsers in at Perennial, and out there too. */
@Configuration
class OpenIdLogin {
  @Bean
  SecurityFilterChain pages(HttpSecurity http, ClientRegistrationRepository registrations) {
    var signOutAtPerennial = new OidcClientInitiatedLogoutSuccessHandler(registrations);
    signOutAtPerennial.setPostLogoutRedirectUri("{baseUrl}/goodbye");
    return http.authorizeHttpRequests(
            requests -> requests.requestMatchers("/error").permitAll().anyRequest().authenticated())
        .oauth2Login(withDefaults())
        .logout(logout -> logout.logoutSuccessHandler(signOutAtPerennial))
        .build();
  }
}
