package com.example.current;

import java.util.List;
import java.util.Map;
import org.springframework.security.core.GrantedAuthority;
import org.springframework.security.core.annotation.AuthenticationPrincipal;
import org.springframework.security.oauth2.core.oidc.user.OidcUser;
import org.springframework.security.oauth2.server.resource.authentication.AbstractOAuth2TokenAuthenticationToken;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.RestController;

/** Tells what Spring has made of the bearer token, or of the login. */
@RestController
class CallerController {
  record Caller(List<String> authorities, Map<String, Object> claims) {}

  record Person(String subject, String username, String fullName, String email) {}

  @GetMapping({"/introspection/caller", "/jwt/caller"})
  Caller caller(AbstractOAuth2TokenAuthenticationToken<?> caller) {
    return new Caller(
        caller.getAuthorities().stream().map(GrantedAuthority::getAuthority).sorted().toList(),
        caller.getTokenAttributes());
  }

  @GetMapping("/person")
  Person person(@AuthenticationPrincipal OidcUser user) {
    return new Person(user.getSubject(), user.getPreferredUsername(), user.getFullName(), user.getEmail());
  }
}
