package com.example.legacy;

import java.io.Serializable;

/** An object nested in the principal. */
public final class Department implements Serializable {
  private static final long serialVersionUID = 1L;

  private final String title;

  Department(String title) {
    this.title = title;
  }

  public String getTitle() {
    return title;
  }
}
