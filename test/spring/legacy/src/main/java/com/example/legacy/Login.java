package com.example.legacy;

import org.springframework.context.annotation.Bean;
import org.springframework.context.annotation.Configuration;
import org.springframework.security.authentication.AuthenticationManager;
import org.springframework.security.config.annotation.web.builders.HttpSecurity;
import org.springframework.security.config.annotation.web.configuration.WebSecurityConfigurerAdapter;

/** How users prove who they are, in the password grant and on the login page. */
@Configuration
@SuppressWarnings("deprecation") // spring-security-oauth2 works only beside the deprecated adapter.
class Login extends WebSecurityConfigurerAdapter {
  @Bean
  AuthenticationManager passwordCheck() throws Exception {
    return authenticationManagerBean();
  }

  @Override
  protected void configure(HttpSecurity http) throws Exception {
    http.formLogin();
    http.authorizeRequests().antMatchers("/error").permitAll().anyRequest().authenticated();
  }
}
