// oidc-provider on MySQL: one prepared statement for each call, by primary key, on a pool as large as ours.
import { createServer } from 'node:http';
import mysql from 'mysql2/promise';
import Provider from 'oidc-provider';

const pool = mysql.createPool({ uri: process.env.DATABASE_URL, connectionLimit: 10, trace: false });
await pool.query(`CREATE TABLE IF NOT EXISTS payloads (
  id VARCHAR(64) CHARACTER SET ascii PRIMARY KEY, model VARCHAR(32), payload TEXT, grant_id VARCHAR(64), expires_at BIGINT,
  INDEX (grant_id), INDEX (expires_at))`);

/** Only what client credentials and introspection call. */
class MysqlAdapter {
  constructor(model) {
    this.model = model;
  }

  async upsert(id, payload, expiresIn) {
    await pool.execute(
      'INSERT INTO payloads VALUES (?, ?, ?, ?, ?) ON DUPLICATE KEY UPDATE payload = VALUES(payload), expires_at = VALUES(expires_at)',
      [id, this.model, JSON.stringify(payload), payload.grantId ?? null, Date.now() + expiresIn * 1000],
    );
  }

  async find(id) {
    const [[row]] = await pool.execute('SELECT payload FROM payloads WHERE id = ? AND model = ?', [
      id,
      this.model,
    ]);
    return row && JSON.parse(row.payload);
  }
}

const server = createServer().listen(0, '127.0.0.1', () => {
  const url = `http://127.0.0.1:${server.address().port}`;
  const provider = new Provider(url, {
    adapter: MysqlAdapter,
    // In memory, with a plain secret: its cheapest arrangement.
    clients: [
      {
        client_id: 'app',
        client_secret: process.env.CLIENT_SECRET,
        grant_types: ['client_credentials'],
        redirect_uris: [],
        response_types: [],
        scope: 'read write',
      },
    ],
    scopes: ['read', 'write'],
    ttl: { ClientCredentials: 43_200 },
    features: {
      clientCredentials: { enabled: true },
      introspection: { enabled: true, allowedPolicy: () => true },
      devInteractions: { enabled: false },
    },
  });
  server.on('request', provider.callback());
  console.log(`listening on ${url}`);
});
