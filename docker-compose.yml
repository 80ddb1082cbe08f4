# Put MYSQL_PASSWORD into .env, then: docker compose up
services:
  perennial:
    build: .
    restart: unless-stopped
    ports:
      - 127.0.0.1:8080:8080
    environment:
      DATABASE_URL: mysql://perennial@mysql/perennial
      PERENNIAL_DATABASE_PASSWORD: ${MYSQL_PASSWORD:?Set MYSQL_PASSWORD in .env}
      PERENNIAL_ISSUER: ${PERENNIAL_ISSUER:-http://localhost:8080}
      # If unset, the first start prints a random one.
      PERENNIAL_ADMIN_CLIENT_SECRET: ${PERENNIAL_ADMIN_CLIENT_SECRET:-}
      # For tokens in Redis: set the store to redis in .env, then `docker compose --profile redis up`.
      PERENNIAL_TOKEN_STORE: ${PERENNIAL_TOKEN_STORE:-database}
      PERENNIAL_REDIS_URL: redis://redis
    # Longer than the ten seconds for which the server drains.
    stop_grace_period: 20s
    depends_on:
      mysql:
        condition: service_healthy
      redis:
        condition: service_healthy
        required: false

  mysql:
    image: mysql:9.7
    restart: unless-stopped
    environment:
      MYSQL_DATABASE: perennial
      MYSQL_USER: perennial
      MYSQL_PASSWORD: ${MYSQL_PASSWORD:?Set MYSQL_PASSWORD in .env}
      MYSQL_RANDOM_ROOT_PASSWORD: 'yes'
    volumes:
      - mysql-data:/var/lib/mysql
    healthcheck:
      # Over TCP, which the temporary server of the first start does not listen on.
      test: ['CMD', 'mysqladmin', 'ping', '--host=127.0.0.1', '--silent']
      interval: 5s
      retries: 30

  redis:
    image: redis:7
    profiles: [redis]
    restart: unless-stopped
    command: redis-server --appendonly yes --maxmemory-policy noeviction
    volumes:
      - redis-data:/data
    healthcheck:
      test: ['CMD-SHELL', 'redis-cli ping | grep -q PONG']
      interval: 5s
      retries: 30

volumes:
  mysql-data:
  redis-data:
