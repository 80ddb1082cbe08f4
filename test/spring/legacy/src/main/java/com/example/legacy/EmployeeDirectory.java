package com.example.legacy;

import java.time.LocalDate;
import java.util.List;
import org.springframework.jdbc.core.JdbcTemplate;
import org.springframework.jdbc.core.RowMapper;
import org.springframework.security.core.userdetails.UserDetailsService;
import org.springframework.security.core.userdetails.UsernameNotFoundException;
import org.springframework.stereotype.Service;

/** Loads users from the application's own tables. */
@Service
class EmployeeDirectory implements UserDetailsService {
  private final JdbcTemplate jdbc;

  EmployeeDirectory(JdbcTemplate jdbc) {
    this.jdbc = jdbc;
  }

  @Override
  public Employee loadUserByUsername(String name) {
    List<Permission> permissions =
        jdbc.query(
            "SELECT code FROM permission WHERE login_name = ?",
            (row, index) -> new Permission(row.getString("code")),
            name);
    RowMapper<Employee> toEmployee =
        (row, index) ->
            new Employee(
                row.getLong("id"),
                row.getString("login_name"),
                row.getString("password"),
                row.getBoolean("enabled"),
                row.getObject("hired_on", LocalDate.class),
                new Department(row.getString("department")),
                permissions);
    return jdbc.query("SELECT * FROM employee WHERE login_name = ?", toEmployee, name).stream()
        .findFirst()
        .orElseThrow(() -> new UsernameNotFoundException(name));
  }
}
