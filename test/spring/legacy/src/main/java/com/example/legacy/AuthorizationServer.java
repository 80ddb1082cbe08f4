package com.example.legacy;

import java.util.Optional;
import javax.sql.DataSource;
import org.springframework.context.annotation.Configuration;
import org.springframework.security.authentication.AuthenticationManager;
import org.springframework.security.oauth2.config.annotation.configurers.ClientDetailsServiceConfigurer;
import org.springframework.security.oauth2.config.annotation.web.configuration.AuthorizationServerConfigurerAdapter;
import org.springframework.security.oauth2.config.annotation.web.configuration.EnableAuthorizationServer;
import org.springframework.security.oauth2.config.annotation.web.configurers.AuthorizationServerEndpointsConfigurer;
import org.springframework.security.oauth2.config.annotation.web.configurers.AuthorizationServerSecurityConfigurer;
import org.springframework.security.oauth2.provider.approval.JdbcApprovalStore;
import org.springframework.security.oauth2.provider.code.JdbcAuthorizationCodeServices;
import org.springframework.security.oauth2.provider.token.TokenStore;
import org.springframework.security.oauth2.provider.token.store.JwtAccessTokenConverter;

/** Clients, codes and approvals are in the database, wherever the tokens are. */
@Configuration
@EnableAuthorizationServer
@SuppressWarnings("deprecation") // All of spring-security-oauth2 is deprecated.
class AuthorizationServer extends AuthorizationServerConfigurerAdapter {
  private final DataSource dataSource;
  private final AuthenticationManager passwordCheck;
  private final EmployeeDirectory employees;
  private final TokenStore tokenStore;
  private final Optional<JwtAccessTokenConverter> jwtConverter;

  AuthorizationServer(
      DataSource dataSource,
      AuthenticationManager passwordCheck,
      EmployeeDirectory employees,
      TokenStore tokenStore,
      Optional<JwtAccessTokenConverter> jwtConverter) {
    this.dataSource = dataSource;
    this.passwordCheck = passwordCheck;
    this.employees = employees;
    this.tokenStore = tokenStore;
    this.jwtConverter = jwtConverter;
  }

  @Override
  public void configure(ClientDetailsServiceConfigurer clients) throws Exception {
    clients.jdbc(dataSource);
  }

  @Override
  public void configure(AuthorizationServerSecurityConfigurer security) {
    security.checkTokenAccess("isAuthenticated()");
  }

  @Override
  public void configure(AuthorizationServerEndpointsConfigurer endpoints) {
    endpoints
        .authenticationManager(passwordCheck)
        .userDetailsService(employees)
        .tokenStore(tokenStore)
        .authorizationCodeServices(new JdbcAuthorizationCodeServices(dataSource))
        .approvalStore(new JdbcApprovalStore(dataSource));
    jwtConverter.ifPresent(endpoints::accessTokenConverter);
  }
}
