// oidc-provider's storage: one statement or one round trip for each call, by key.
import { Redis } from 'ioredis';
import mysql from 'mysql2/promise';

/** On a pool as large as ours. */
export async function mysqlAdapter(uri) {
  const pool = mysql.createPool({ uri, connectionLimit: 10, trace: false });
  await pool.query(`CREATE TABLE IF NOT EXISTS payloads (
    id VARCHAR(64) CHARACTER SET ascii PRIMARY KEY, model VARCHAR(32), payload TEXT, grant_id VARCHAR(64), uid VARCHAR(64),
    consumed BIGINT, expires_at BIGINT, INDEX (grant_id), INDEX (uid), INDEX (expires_at))`);
  const findBy = async (column, value, model) => {
    const [[row]] = await pool.execute(
      `SELECT payload, consumed FROM payloads WHERE ${column} = ? AND model = ?`,
      [value, model],
    );
    return row && { ...JSON.parse(row.payload), ...(row.consumed && { consumed: row.consumed }) };
  };
  return (model) => ({
    upsert: (id, payload, expiresIn) =>
      pool.execute(
        'INSERT INTO payloads VALUES (?, ?, ?, ?, ?, NULL, ?) ON DUPLICATE KEY UPDATE payload = VALUES(payload), expires_at = VALUES(expires_at)',
        [
          id,
          model,
          JSON.stringify(payload),
          payload.grantId ?? null,
          payload.uid ?? null,
          Date.now() + expiresIn * 1000,
        ],
      ),
    find: (id) => findBy('id', id, model),
    findByUid: (uid) => findBy('uid', uid, model),
    consume: (id) => pool.execute('UPDATE payloads SET consumed = UNIX_TIMESTAMP() WHERE id = ?', [id]),
    destroy: (id) => pool.execute('DELETE FROM payloads WHERE id = ?', [id]),
  });
}

/** A hash for each item, and a list of the tokens of each grant, by which they can be revoked. */
export function redisAdapter(url) {
  const redis = new Redis(url, { protocol: 2, keyPrefix: 'peer:' });
  return (model) => {
    const find = async (id) => {
      const [payload, consumed] = await redis.hmget(`${model}:${id}`, 'payload', 'consumed');
      return payload
        ? { ...JSON.parse(payload), ...(consumed && { consumed: Number(consumed) }) }
        : undefined;
    };
    return {
      async upsert(id, payload, expiresIn) {
        const key = `${model}:${id}`;
        const steps = redis.multi().hset(key, 'payload', JSON.stringify(payload)).expire(key, expiresIn);
        if (payload.grantId)
          steps.rpush(`grant:${payload.grantId}`, key).expire(`grant:${payload.grantId}`, expiresIn, 'GT');
        if (payload.uid) steps.set(`uid:${payload.uid}`, id, 'EX', expiresIn);
        await steps.exec();
      },
      find,
      findByUid: async (uid) => find(await redis.get(`uid:${uid}`)),
      consume: (id) => redis.hset(`${model}:${id}`, 'consumed', Math.floor(Date.now() / 1000)),
      destroy: (id) => redis.del(`${model}:${id}`),
    };
  };
}
