package com.example.legacy;

import javax.sql.DataSource;
import org.springframework.beans.factory.annotation.Value;
import org.springframework.boot.autoconfigure.condition.ConditionalOnProperty;
import org.springframework.context.annotation.Bean;
import org.springframework.context.annotation.Configuration;
import org.springframework.data.redis.connection.RedisConnectionFactory;
import org.springframework.security.oauth2.provider.token.TokenStore;
import org.springframework.security.oauth2.provider.token.store.JdbcTokenStore;
import org.springframework.security.oauth2.provider.token.store.JwtAccessTokenConverter;
import org.springframework.security.oauth2.provider.token.store.JwtTokenStore;
import org.springframework.security.oauth2.provider.token.store.redis.RedisTokenStore;

/** The property {@code tokens.store} picks one of these. */
@Configuration
@SuppressWarnings("deprecation") // All of spring-security-oauth2 is deprecated.
class TokenStores {
  @Bean
  @ConditionalOnProperty(name = "tokens.store", havingValue = "jdbc")
  TokenStore jdbcTokenStore(DataSource dataSource) {
    return new JdbcTokenStore(dataSource);
  }

  @Bean
  @ConditionalOnProperty(name = "tokens.store", havingValue = "redis")
  TokenStore redisTokenStore(RedisConnectionFactory redis, @Value("${tokens.prefix}") String prefix) {
    RedisTokenStore store = new RedisTokenStore(redis);
    store.setPrefix(prefix);
    return store;
  }

  @Bean
  @ConditionalOnProperty(name = "tokens.store", havingValue = "jwt")
  TokenStore jwtTokenStore(JwtAccessTokenConverter converter) {
    return new JwtTokenStore(converter);
  }

  @Bean
  @ConditionalOnProperty(name = "tokens.store", havingValue = "jwt")
  JwtAccessTokenConverter jwtConverter(
      @Value("${tokens.private-key}") String privateKey, @Value("${tokens.public-key}") String publicKey) {
    JwtAccessTokenConverter converter = new JwtAccessTokenConverter();
    converter.setSigningKey(privateKey);
    converter.setVerifierKey(publicKey);
    return converter;
  }
}
