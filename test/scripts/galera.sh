#!/usr/bin/env bash
# The many-instances checks on a three-node MariaDB Galera cluster on loopback, losing one node.
# Needs a build, and Debian's mariadb-server, galera-4 and rsync.
set -euo pipefail
cd "$(dirname "$0")/../.."
source test/scripts/databases.sh
# Under root, the rsync that copies the data to a joining node runs as nobody.
if [ "$(id -u)" = 0 ]; then
  DATABASE_USER=mysql
  chown mysql "$SCRATCH"
fi

# A node that joins while another is still giving or taking the data is turned away.
await_synced() {
  for _ in $(seq 120); do
    run_sql "$1" "SHOW STATUS LIKE 'wsrep_local_state_comment'" | grep -q Synced && return
    sleep 0.5
  done
  return 1
}

urls=()
first_gossip_port=
for node in 1 2 3; do
  port=$(free_port) gossip_port=$(free_port)
  start_mariadb "node$node" "$port" \
    --binlog-format=ROW --innodb-autoinc-lock-mode=2 --wsrep-sync-wait=7 \
    --wsrep-on=ON --wsrep-provider=/usr/lib/galera/libgalera_smm.so --wsrep-node-name="node$node" \
    --wsrep-cluster-address="gcomm://${first_gossip_port:+127.0.0.1:$first_gossip_port}" \
    --wsrep-node-address="127.0.0.1:$gossip_port" \
    --wsrep-provider-options="gmcast.listen_addr=tcp://127.0.0.1:$gossip_port;ist.recv_addr=127.0.0.1:$(free_port);gcache.size=32M" \
    --wsrep-sst-method=rsync --wsrep-sst-receive-address="127.0.0.1:$(free_port)"
  for each in $(seq "$node"); do await_synced "node$each"; done
  first_gossip_port=${first_gossip_port:-$gossip_port}
  urls+=("mysql://root@127.0.0.1:$port")
done

TEST_GALERA_URLS="${urls[*]}" TEST_GALERA_VICTIM_PID=${SERVER_PIDS[2]} npx jest --selectProjects galera --verbose
