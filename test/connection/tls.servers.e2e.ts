import { execSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { open, signedInAs } from '../support/connection';
import { createDatabase } from '../support/database';
import type { TestDatabase } from '../support/database';
import { scratchFolder } from '../support/helpers';
import { describeWith, privateServer } from '../support/private-server';
import { relayTo } from '../support/relay';
import { start } from '../support/server';

const folder = scratchFolder();

/** An authority, and from it certificates for the address 127.0.0.1, for the name localhost and for a client. */
function makeCertificates() {
  const request = (name: string, more = '') =>
    `openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=${name} -keyout ${name}.key -out ${name}.pem ${more}`;
  const leaf = (name: string, alias: string) =>
    request(
      name,
      `-CA ca.pem -CAkey ca.key -addext basicConstraints=CA:FALSE -addext subjectAltName=${alias}`,
    );
  const commands = [
    request('ca'),
    leaf('address', 'IP:127.0.0.1'),
    leaf('name', 'DNS:localhost'),
    leaf('client', 'DNS:client.test'),
    'openssl pkcs12 -export -in client.pem -inkey client.key -out client.p12 -passout pass:changeit',
  ];
  execSync(commands.join(' && '), { cwd: folder, stdio: 'pipe' });
}

/** The version of TLS that a URL gets, or '' for plain text. */
async function tlsOf(url: string) {
  const database = await open(url.replaceAll('DIR', folder));
  const [status] = await database.execute("SHOW SESSION STATUS LIKE 'Ssl_version'", []);
  await database.close();
  return status.Value;
}

for (const engine of ['mysql8', 'mysql9'] as const)
  describeWith(engine)(engine, () => {
    let database: TestDatabase;
    let users = 0;

    /** A new user is in no cache of the server's, so it has to send its password itself. */
    async function newUser(plugin = 'caching_sha2_password', demands = '') {
      const name = `app${++users}`;
      await database.script(
        `CREATE USER ${name} IDENTIFIED WITH ${plugin} BY 'pw' ${demands}; GRANT ALL ON *.* TO ${name}`,
      );
      return signedInAs(database.url, name, 'pw');
    }

    const present = (name: string) =>
      database.script(
        `SET GLOBAL ssl_ca = '${folder}/ca.pem', GLOBAL ssl_cert = '${folder}/${name}.pem', GLOBAL ssl_key = '${folder}/${name}.key';
       ALTER INSTANCE RELOAD TLS`,
      );

    beforeAll(async () => {
      makeCertificates();
      database = await createDatabase('utf8mb4', await privateServer(engine));
      await present('address');
      const [{ Value: key }] = await database.query(
        "SHOW STATUS LIKE 'Caching_sha2_password_rsa_public_key'",
      );
      writeFileSync(join(folder, 'rsa.pem'), key);
    }, 180_000);

    it('serves as a user with a password and no TLS option', async () => {
      const server = await start({ database, settings: { DATABASE_URL: await newUser() } });
      expect((await server.token(await server.addClient())).status).toBe(200);
    });

    it.each([
      ['caching_sha2_password', '', 'TLSv1.3'],
      ['caching_sha2_password', 'tlsVersions=TLSv1.2', 'TLSv1.2'],
      ['caching_sha2_password', 'tlsCiphersuites=TLS_ECDHE_RSA_WITH_AES_256_GCM_SHA384', 'TLSv1.2'],
      ['caching_sha2_password', 'useSSL=false&allowPublicKeyRetrieval=true', ''],
      ['caching_sha2_password', 'useSSL=false&serverRSAPublicKeyFile=DIR/rsa.pem', ''],
      ['sha256_password', 'useSSL=TRUE', 'TLSv1.3'],
      ['sha256_password', 'useSSL=false&allowPublicKeyRetrieval=true', ''],
    ])('signs in by %s with "%s"', async (plugin, options, version) => {
      expect(await tlsOf(`jdbc:${await newUser(plugin)}?${options}`)).toBe(version);
    });

    it.each(['pw', 'pw\\n'])(
      'signs in with a line break after the password, where the server has %s',
      async (stored) => {
        const url = new URL(await newUser());
        await database.script(`ALTER USER ${url.username} IDENTIFIED BY '${stored}'`);
        const startWith = (PERENNIAL_DATABASE_PASSWORD: string) =>
          start({ database, settings: { DATABASE_URL: url.href, PERENNIAL_DATABASE_PASSWORD } });
        const server = await startWith('pw\n');
        expect((await server.token(await server.addClient())).status).toBe(200);
        await expect(startWith('wrong\n')).rejects.toThrow(/Access denied/);
      },
    );

    it('names the cures when the password has no safe way to the server', async () => {
      await expect(tlsOf(`${await newUser()}?useSSL=false`)).rejects.toThrow(
        /serverRSAPublicKeyFile.*allowPublicKeyRetrieval=true/,
      );
    });

    it('needs no option where the server demands TLS', async () => {
      expect(await tlsOf(await newUser(undefined, 'REQUIRE SSL'))).toBe('TLSv1.3');
    });

    it('signs in over a socket, without TLS', async () => {
      const [{ socket }] = await database.query('SELECT @@socket AS socket');
      expect(await tlsOf(`${await newUser()}?socket=${socket}`)).toBe('');
    });

    it.each([
      'ssl-cert=DIR/client.pem&ssl-key=DIR/client.key',
      'clientCertificateKeyStoreUrl=file:DIR/client.p12&clientCertificateKeyStorePassword=changeit',
    ])('presents the certificate of %s', async (options) => {
      const url = await newUser(undefined, 'REQUIRE X509');
      await expect(tlsOf(url)).rejects.toThrow('Access denied');
      expect(await tlsOf(`${url}?${options}`)).toBe('TLSv1.3');
    });

    it('checks the authority, and the very address that it connects to', async () => {
      const withMode = (mode: string) => tlsOf(`${database.url}?sslMode=${mode}&ssl-ca=DIR/ca.pem`);
      await expect(tlsOf(`${database.url}?sslMode=VERIFY_CA`)).rejects.toThrow(/TLS failed.*certificate/);
      expect(await withMode('VERIFY_IDENTITY')).toBe('TLSv1.3');
      await present('name');
      await expect(withMode('VERIFY_IDENTITY')).rejects.toThrow(/127\.0\.0\.1 is not in the cert/);
      expect(await withMode('VERIFY_CA')).toBe('TLSv1.3');
    });
  });

describeWith('mysql57')('MySQL 5.7 with nothing newer than TLS 1.1', () => {
  let url: string;
  beforeAll(async () => {
    const serverUrl = await privateServer('mysql57', ['--tls-version=TLSv1,TLSv1.1']);
    ({ url } = await createDatabase('utf8mb4', serverUrl));
  }, 180_000);

  it.each(['', 'sslMode=REQUIRED&tlsVersions=TLSv1.1,TLSv1.2'])('is reached with "%s"', async (options) => {
    expect(await tlsOf(`${url}?${options}`)).toBe('TLSv1.1');
  });

  it.each(['sslMode=REQUIRED', 'tlsVersions=TLSv1.2'])('is refused with %s', async (options) => {
    await expect(tlsOf(`${url}?${options}`)).rejects.toThrow('TLS failed');
  });
});

describeWith('mariadb')('a server without TLS', () => {
  let url: string;
  beforeAll(async () => {
    ({ url } = await createDatabase('utf8mb4', await privateServer('mariadb', ['--skip-ssl'])));
  }, 180_000);

  it.each(['', 'useSSL=true', 'sslMode=PREFERRED'])(
    'is reached at the first try with "%s"',
    async (options) => {
      const relay = await relayTo(url);
      expect([await tlsOf(`jdbc:${relay.url}?${options}`), relay.accepted()]).toEqual(['', 1]);
    },
  );

  it.each(['sslMode=REQUIRED', 'requireSSL=TRUE', 'verifyServerCertificate=yes'])(
    'is refused with %s',
    async (options) => {
      await expect(tlsOf(`jdbc:${url}?${options}`)).rejects.toThrow('offers no TLS');
    },
  );

  it('is reached in plain text even if it claims to have TLS, unless the URL demands TLS', async () => {
    const relay = await relayTo(url);
    relay.claimTls();
    await expect(tlsOf(`${relay.url}?sslMode=REQUIRED`)).rejects.toThrow('TLS failed');
    expect(await tlsOf(relay.url)).toBe('');
  });
});
