package com.example.legacy;

import org.springframework.security.core.GrantedAuthority;

/** The application's own authority class. Its field is not named like that of Spring's. */
public final class Permission implements GrantedAuthority {
  private static final long serialVersionUID = 1L;

  private final String code;

  Permission(String code) {
    this.code = code;
  }

  @Override
  public String getAuthority() {
    return code;
  }
}
