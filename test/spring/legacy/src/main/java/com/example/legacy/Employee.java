package com.example.legacy;

import java.time.LocalDate;
import java.util.ArrayList;
import java.util.List;
import org.springframework.security.core.CredentialsContainer;
import org.springframework.security.core.userdetails.UserDetails;

/** The application's own principal class. Perennial knows it only from the tokens that Spring has stored. */
public final class Employee implements UserDetails, CredentialsContainer {
  private static final long serialVersionUID = 1L;

  private final long id;
  private final String loginName;
  private String password;
  private final boolean enabled;
  private final LocalDate hiredOn;
  private final Department department;
  private final List<Permission> permissions;

  Employee(
      long id,
      String loginName,
      String password,
      boolean enabled,
      LocalDate hiredOn,
      Department department,
      List<Permission> permissions) {
    this.id = id;
    this.loginName = loginName;
    this.password = password;
    this.enabled = enabled;
    this.hiredOn = hiredOn;
    this.department = department;
    this.permissions = new ArrayList<>(permissions);
  }

  public long getId() {
    return id;
  }

  public LocalDate getHiredOn() {
    return hiredOn;
  }

  public Department getDepartment() {
    return department;
  }

  @Override
  public String getUsername() {
    return loginName;
  }

  @Override
  public String getPassword() {
    return password;
  }

  @Override
  public List<Permission> getAuthorities() {
    return permissions;
  }

  @Override
  public boolean isEnabled() {
    return enabled;
  }

  @Override
  public boolean isAccountNonExpired() {
    return true;
  }

  @Override
  public boolean isAccountNonLocked() {
    return true;
  }

  @Override
  public boolean isCredentialsNonExpired() {
    return true;
  }

  @Override
  public void eraseCredentials() {
    password = null;
  }
}
