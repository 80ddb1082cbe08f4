package com.example.legacy;

import org.springframework.beans.factory.annotation.Qualifier;
import org.springframework.security.oauth2.provider.OAuth2Authentication;
import org.springframework.security.oauth2.provider.authentication.OAuth2AuthenticationDetails;
import org.springframework.security.oauth2.provider.token.ConsumerTokenServices;
import org.springframework.web.bind.annotation.DeleteMapping;
import org.springframework.web.bind.annotation.RestController;

/** Spring has no revocation endpoint, so applications write one like this. */
@RestController
@SuppressWarnings("deprecation") // All of spring-security-oauth2 is deprecated.
class SignOutController {
  private final ConsumerTokenServices tokens;

  SignOutController(@Qualifier("consumerTokenServices") ConsumerTokenServices tokens) {
    this.tokens = tokens;
  }

  @DeleteMapping("/store/token")
  boolean signOut(OAuth2Authentication caller) {
    return tokens.revokeToken(((OAuth2AuthenticationDetails) caller.getDetails()).getTokenValue());
  }
}
