#!/usr/bin/env bash
# Runs a benchmark on a private MariaDB with durable commits. Needs Linux, a build and Debian's mariadb-server.
set -euo pipefail
cd "$(dirname "$0")"
[ -d node_modules ] || npm ci

if [ -z "${BENCH_MYSQL_URL:-}" ]; then
  source ../scripts/databases.sh
  port=$(free_port)
  start_mariadb mariadb "$port" --innodb-flush-log-at-trx-commit=1 --innodb-buffer-pool-size=8G --innodb-log-file-size=2G
  export BENCH_MYSQL_URL=mysql://root@127.0.0.1:$port
fi
if [[ "$1" = *redis ]]; then
  [ -n "${SCRATCH:-}" ] || source ../scripts/databases.sh
  port=$(free_port)
  redis-server --bind 127.0.0.1 --port "$port" --save '' --dir "$SCRATCH" >/dev/null &
  SERVER_PIDS+=($!)
  export BENCH_REDIS_URL=redis://127.0.0.1:$port
fi
node "$1.js"
