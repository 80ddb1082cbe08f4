package com.example.legacy;

import java.time.LocalDate;
import java.util.Collection;
import java.util.List;
import java.util.TreeSet;
import org.springframework.security.core.GrantedAuthority;
import org.springframework.security.oauth2.provider.OAuth2Authentication;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.RestController;

/** Tells what a resource server has made of the bearer token. */
@RestController
@SuppressWarnings("deprecation") // All of spring-security-oauth2 is deprecated.
class CallerController {
  record Caller(String user, String client, Collection<String> scope, Collection<String> authorities) {}

  record Profile(
      long id, String name, boolean enabled, LocalDate hiredOn, String department, List<String> permissions) {}

  @GetMapping({"/store/caller", "/remote/caller"})
  Caller caller(OAuth2Authentication caller) {
    return new Caller(
        caller.isClientOnly() ? null : caller.getName(),
        caller.getOAuth2Request().getClientId(),
        new TreeSet<>(caller.getOAuth2Request().getScope()),
        caller.getAuthorities().stream().map(GrantedAuthority::getAuthority).sorted().toList());
  }

  /** Fails unless the principal is an Employee, and each of its permissions a Permission. */
  @GetMapping("/store/profile")
  Profile profile(OAuth2Authentication caller) {
    Employee employee = (Employee) caller.getPrincipal();
    return new Profile(
        employee.getId(),
        employee.getUsername(),
        employee.isEnabled(),
        employee.getHiredOn(),
        employee.getDepartment().getTitle(),
        employee.getAuthorities().stream().map(Permission::getAuthority).sorted().toList());
  }

  /** Fails unless each authority of the authentication itself is a Permission. */
  @GetMapping("/store/permissions")
  List<String> permissions(OAuth2Authentication caller) {
    return caller.getAuthorities().stream()
        .map(Permission.class::cast)
        .map(Permission::getAuthority)
        .sorted()
        .toList();
  }
}
