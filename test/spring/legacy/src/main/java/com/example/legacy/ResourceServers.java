package com.example.legacy;

import org.springframework.beans.factory.annotation.Value;
import org.springframework.context.annotation.Configuration;
import org.springframework.core.annotation.Order;
import org.springframework.security.config.annotation.web.builders.HttpSecurity;
import org.springframework.security.config.annotation.web.configuration.WebSecurityConfigurerAdapter;
import org.springframework.security.config.http.SessionCreationPolicy;
import org.springframework.security.oauth2.config.annotation.web.configurers.ResourceServerSecurityConfigurer;
import org.springframework.security.oauth2.provider.token.RemoteTokenServices;
import org.springframework.security.oauth2.provider.token.TokenStore;

/** Two resource servers. {@code @EnableResourceServer} makes only one, so its configurer is applied directly. */
@Configuration
@SuppressWarnings("deprecation") // All of spring-security-oauth2 is deprecated, as is the adapter that it needs.
class ResourceServers {
  @Configuration
  @Order(1)
  static class ReadingTheStore extends WebSecurityConfigurerAdapter {
    private final TokenStore store;

    ReadingTheStore(TokenStore store) {
      this.store = store;
    }

    @Override
    protected void configure(HttpSecurity http) throws Exception {
      protect(http, "/store/**", new ResourceServerSecurityConfigurer().tokenStore(store));
    }
  }

  @Configuration
  @Order(2)
  static class AskingPerennial extends WebSecurityConfigurerAdapter {
    private final RemoteTokenServices remote = new RemoteTokenServices();

    AskingPerennial(
        @Value("${remote.check-token-url}") String url,
        @Value("${remote.client-id}") String clientId,
        @Value("${remote.client-secret}") String clientSecret) {
      remote.setCheckTokenEndpointUrl(url);
      remote.setClientId(clientId);
      remote.setClientSecret(clientSecret);
    }

    @Override
    protected void configure(HttpSecurity http) throws Exception {
      protect(http, "/remote/**", new ResourceServerSecurityConfigurer().tokenServices(remote));
    }
  }

  private static void protect(HttpSecurity http, String paths, ResourceServerSecurityConfigurer tokenCheck)
      throws Exception {
    http.antMatcher(paths).csrf().disable();
    http.sessionManagement().sessionCreationPolicy(SessionCreationPolicy.STATELESS);
    http.apply(tokenCheck.resourceId("orders"));
    http.authorizeRequests().anyRequest().authenticated();
  }
}
