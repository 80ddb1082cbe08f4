import cluster from 'node:cluster';

/** A process manager such as PM2 has a cluster of its own, whose members are whole servers. */
export function isWorker(): boolean {
  return cluster.isWorker && process.env.SUPERVISED_BY_PERENNIAL !== undefined;
}
