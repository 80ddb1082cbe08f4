import { createPrivateKey, generateKeyPairSync } from 'node:crypto';
import { jwtVerify } from 'jose';
import { formatReport } from '@perennial/fronts/takeover';
import { examine } from '../adoption/installations';
import { createDatabase, tableNames } from '../support/database';
import { basic, send } from '../support/http';
import { cli, spawnServer } from '../support/process';
import { start } from '../support/server';
import { USER_QUERIES } from '../support/spring-database';
import {
  clientOf,
  databaseOfJwts,
  fileWith,
  JWT_STORE,
  keySettings,
  setupOf,
  startStateless,
  statelessDatabase,
  userOf,
} from './installation';

const pem = setupOf('rsa-pem').key;
const firstToken = (label: string) => setupOf(label).runs[0].grants[0].response.body.access_token;
const encrypted = createPrivateKey(pem.signingKey).export({
  type: 'pkcs8',
  format: 'pem',
  cipher: 'aes-256-cbc',
  passphrase: 'open',
});

describe("Spring's key", () => {
  let database;
  beforeAll(async () => {
    ({ database } = await startStateless());
  });

  it.each<any>([
    [
      'PEM with \\n for its line breaks',
      'rsa-pem',
      () => ({ PERENNIAL_JWT_KEY: pem.signingKey.replaceAll('\n', '\\n') }),
    ],
    ['PEM on one line', 'rsa-pem', () => ({ PERENNIAL_JWT_KEY: pem.signingKey.replaceAll('\n', ' ') })],
    [
      'a PEM file in UTF-16, behind the public key',
      'rsa-pem',
      () => ({
        PERENNIAL_JWT_KEY_FILE: fileWith(
          Buffer.from(
            `\ufeffBag Attributes\n${pem.verifierKey}${pem.signingKey}`.replaceAll('\n', '\r\n'),
            'utf16le',
          ),
        ),
      }),
    ],
    [
      'encrypted PKCS8',
      'rsa-pem',
      () => ({ PERENNIAL_JWT_KEY_FILE: fileWith(encrypted), PERENNIAL_JWT_KEY_PASSWORD: 'open' }),
    ],
    [
      'a keystore whose passwords end in a line break',
      'rsa-jks',
      () =>
        Object.fromEntries(
          Object.entries(keySettings(setupOf('rsa-jks'))).map(([name, value]) => [name, `${value}\n`]),
        ),
    ],
    [
      'a file with a secret',
      'hmac-padded',
      () => ({ PERENNIAL_JWT_KEY_FILE: fileWith('\ufeff密钥-shop\r\n') }),
    ],
    [
      'a keystore with one key and one password',
      'rsa-pkcs12',
      () => ({
        ...keySettings(setupOf('rsa-pkcs12')),
        PERENNIAL_JWT_KEY_ALIAS: undefined,
        PERENNIAL_JWT_KEY_PASSWORD: undefined,
      }),
    ],
  ])('may be %s', async (_, label, settings) => {
    const server = await start({ database, settings: { ...JWT_STORE, ...settings() } });
    expect(await server.isLive(firstToken(label))).toBe(true);
    await server.close();
  });

  const jks = (changes) => () => ({ ...keySettings(setupOf('rsa-jks')), ...changes });
  it.each<any>([
    [
      /^PERENNIAL_JWT_KEY_ALIAS must name a key.*"tomcat", "shopjwt"/,
      jks({ PERENNIAL_JWT_KEY_ALIAS: 'absent' }),
    ],
    [/^PERENNIAL_JWT_KEY_ALIAS .*"shopjwt"/, jks({ PERENNIAL_JWT_KEY_ALIAS: undefined })],
    [
      /^PERENNIAL_JWT_KEYSTORE_PASSWORD does not open.*"shopjwt"/,
      jks({ PERENNIAL_JWT_KEYSTORE_PASSWORD: 'hunter2' }),
    ],
    [/^PERENNIAL_JWT_KEY_PASSWORD does not open.*"shopjwt"/, jks({ PERENNIAL_JWT_KEY_PASSWORD: 'hunter2' })],
    [
      /^PERENNIAL_JWT_KEYSTORE_PASSWORD does not open/,
      () => ({ ...keySettings(setupOf('rsa-pkcs12')), PERENNIAL_JWT_KEYSTORE_PASSWORD: 'hunter2' }),
    ],
    [/^PERENNIAL_JWT_KEY_PASSWORD does not open/, () => ({ PERENNIAL_JWT_KEY: encrypted })],
    [/^PERENNIAL_JWT_KEY is a public key/, () => ({ PERENNIAL_JWT_KEY: pem.verifierKey })],
    [/^PERENNIAL_JWT_KEY is PEM, but/, () => ({ PERENNIAL_JWT_KEY: pem.signingKey.split('\n')[0] })],
    [
      /^PERENNIAL_JWT_KEY is not an RSA key/,
      () => ({
        PERENNIAL_JWT_KEY: generateKeyPairSync('ed25519').privateKey.export({ type: 'pkcs8', format: 'pem' }),
      }),
    ],
    [
      /^PERENNIAL_JWT_KEY_FILE is not PEM, JKS/,
      () => ({ PERENNIAL_JWT_KEY_FILE: fileWith(Buffer.from('cececece00000002', 'hex')) }),
    ],
    [
      /^PERENNIAL_JWT_KEY_FILE is a damaged JKS/,
      () => ({ PERENNIAL_JWT_KEY_FILE: fileWith(Buffer.from('feedfeed00000002', 'hex')) }),
    ],
    [
      /^PERENNIAL_JWT_KEY_FILE is not PEM.*between the lines -----BEGIN RSA PRIVATE KEY-----/,
      () => ({ PERENNIAL_JWT_KEY_FILE: fileWith(pem.signingKey.replace(/-----.*/g, '')) }),
    ],
    [/^PERENNIAL_TOKEN_STORE is jwt, which needs/, () => ({ PERENNIAL_TOKEN_STORE: 'jwt' })],
  ])('stops the start with %s, before anything is created', async (message, settings) => {
    const empty = await createDatabase();
    const error = await start({ database: empty, settings: settings() }).catch((thrown) => thrown);
    expect([error.message, await tableNames(empty)]).toEqual([expect.stringMatching(message), []]);
    expect(error.message).not.toContain('hunter2');
  });

  it('is served as a secret when it is a public key in base64, with an alarm at the start and in doctor', async () => {
    const secret = Buffer.from(pem.verifierKey).toString('base64');
    const settings = { ...JWT_STORE, PERENNIAL_JWT_KEY_FILE: fileWith(`${secret}\n`) };
    const server = await spawnServer(database, settings);
    const { access_token } = (await server.token(await server.addClient())).body;
    const { protectedHeader } = await jwtVerify(access_token, Buffer.from(secret));
    const { stderr } = await server.stop();
    const report = await examine(database, { ...USER_QUERIES, ...settings });
    const said =
      /PERENNIAL_JWT_KEY_FILE is used as an HS256 secret, but looks like base64 of a PEM key.*FORGE/;
    expect([protectedHeader.alg, JSON.parse(stderr), formatReport(report)]).toEqual([
      'HS256',
      expect.objectContaining({
        level: 'error',
        msg: expect.stringMatching(said),
        cure: expect.stringMatching(/^Decode it/),
      }),
      expect.stringMatching(said),
    ]);
    expect([formatReport(report).split('\n').at(-1), stderr.includes(secret.slice(60, 90))]).toEqual([
      expect.not.stringMatching(/^Ready/),
      false,
    ]);
  });

  it('is given as a secret to no client but those that are named', async () => {
    const server = await start({
      database,
      settings: { ...JWT_STORE, PERENNIAL_JWT_KEY: '123', PERENNIAL_JWT_KEY_CLIENTS: 'api-gateway, till' },
    });
    const statusOf = async (id: string) =>
      (
        await send(`${server.url}/oauth/token_key`, {
          headers: { authorization: basic(id, clientOf(id).client_secret) },
        })
      ).status;
    expect([await statusOf('till'), await statusOf('shop-app')]).toEqual([200, 403]);
  });
});

describe('doctor', () => {
  const verdictOn = async (database, settings) => {
    const report = await examine(database, { ...USER_QUERIES, PERENNIAL_JWT_KEY_ID: 'none', ...settings });
    return [
      report.codes.filter((code) => /jwt|stored_tokens/.test(code)),
      formatReport(report).split('\n').at(-1)!.startsWith('Ready'),
    ];
  };

  it('says that stored JWTs need their key', async () => {
    const database = await databaseOfJwts();
    expect([
      await verdictOn(database, {}),
      await verdictOn(database, keySettings(setupOf('rsa-pem'))),
      await verdictOn(database, { PERENNIAL_JWT_KEY: '123' }),
    ]).toEqual([
      [['jwts_without_key'], false],
      [['jwt_key_mismatch'], false],
      [['weak_jwt_key'], true],
    ]);
  });

  it('says which store is probably wanted beside clients without tokens', async () => {
    const database = await statelessDatabase();
    const store = (label: string) => ({ ...JWT_STORE, ...keySettings(setupOf(label)) });
    expect([
      await verdictOn(database, {}),
      await verdictOn(database, store('rsa-pem')),
      await verdictOn(database, store('rsa-pem-1024')),
      await verdictOn(database, { ...store('rsa-pem'), PERENNIAL_JWT_KEY_ID: undefined }),
    ]).toEqual([
      [['no_stored_tokens'], false],
      [[], true],
      [['weak_jwt_key'], true],
      [['jwt_key_id_unset'], true],
    ]);
  });

  it('has no such doubts about clients that were registered here', async () => {
    const server = await start();
    await server.addClient();
    expect(
      await verdictOn(server.database, {
        PERENNIAL_USER_QUERY: undefined,
        PERENNIAL_USER_AUTHORITIES_QUERY: undefined,
      }),
    ).toEqual([[], true]);
  });
});

it("ends no login in a rollback to Spring's stateless store", async () => {
  const server = await startStateless();
  for (let round = 0; round < 2; round++) await server.login(clientOf('shop-app'), userOf('alice'));
  const { stdout } = await cli(server.database, ['rollback'], { ...JWT_STORE, PERENNIAL_JWT_KEY: '123' });
  expect([stdout, await server.database.count('oauth_refresh_token')]).toEqual([
    expect.stringMatching(/also those that were revoked here[^]*Ended logins: 0/),
    2,
  ]);
});
