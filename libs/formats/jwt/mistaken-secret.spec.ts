import { generateKeyPairSync, hash } from 'node:crypto';
import { mistakeIn } from './mistaken-secret';

const { privateKey, publicKey } = generateKeyPairSync('rsa', { modulusLength: 1024 });
const der = (key, type, more = {}) => key.export({ type, format: 'der', ...more });
const pem = (key, type) => key.export({ type, format: 'pem' });
const jwk = (key) => JSON.stringify(key.export({ format: 'jwk' }));
const base64 = (content) => Buffer.from(content).toString('base64');

it.each([
  [base64(pem(privateKey, 'pkcs8')), /base64 of a PEM key/, false, /^Decode/],
  [base64(pem(publicKey, 'spki')).replace(/.{76}/g, '$&\n'), /base64 of a PEM key/, true, /^Decode/],
  [pem(publicKey, 'spki').replaceAll('-----', '—–'), /a PEM key/, true, /plain dashes/],
  [base64(der(publicKey, 'spki')), /without its BEGIN/, true, /BEGIN PUBLIC KEY/],
  [`"${base64(der(publicKey, 'pkcs1'))}"`, /without its BEGIN/, true, /BEGIN RSA PUBLIC KEY/],
  [
    base64(der(privateKey, 'pkcs8')).replace(/.{64}/g, '$&\\n'),
    /without its BEGIN/,
    false,
    /BEGIN PRIVATE KEY/,
  ],
  [base64(der(privateKey, 'pkcs1')), /without its BEGIN/, false, /BEGIN RSA PRIVATE KEY/],
  [
    base64(der(privateKey, 'pkcs8', { cipher: 'aes-128-cbc', passphrase: 'open' })),
    /without/,
    false,
    /ENCRYPTED/,
  ],
  [der(publicKey, 'spki').toString('hex'), /in hex/, true, /in base64/],
  [jwk(publicKey), /a JWK/, true, /to PEM/],
  [`{"keys":[${jwk(privateKey).replace('"d":"', '"d":"-')}]}`, /a JWK/, false, /to PEM/],
  [base64(jwk(publicKey)), /base64 of a JWK/, true, /^Decode.*to PEM/],
  ['{"kty":"oct","k":"c2VjcmV0"}', /a JWK/, false, /its k/],
  [base64(Buffer.from('feedfeed'.padEnd(80, '0'), 'hex')), /keystore/, false, /into a file/],
  ['ssh-ed25519 AAAAC3NzaC1lZDI1NTE5', /SSH/, true, /to PEM/],
  ['<RSAKeyValue><Modulus>AQAB</Modulus></RSAKeyValue>', /XML/, true, /to PEM/],
  ['/run/secrets/jwt.pem', /file's name/, true, /key file/],
  [JSON.stringify(jwk(publicKey)), /a JWK/, true, /to PEM/],
  [jwk(privateKey).replaceAll('"', ''), /a JWK/, false, /to PEM/],
  [base64(base64(der(publicKey, 'spki'))), /base64 of a key in base64/, true, /^Decode.*BEGIN PUBLIC KEY/],
  [`base64:${base64(pem(publicKey, 'spki'))}`, /base64 of a PEM key/, true, /^Decode/],
  [encodeURIComponent(pem(publicKey, 'spki')).replaceAll('-', '%2D'), /a PEM key/, true, /as it is/],
  ['C:\\resources\\jwt.pem', /file's name/, true, /key file/],
  ['"/etc/keys/jwt.pem"', /file's name/, true, /key file/],
  ['classpath:jwt', /file's name/, true, /key file/],
])('knows mistake %#', (text, looksLike, isPublic, cure) => {
  expect(mistakeIn(text)).toEqual({
    looksLike: expect.stringMatching(looksLike),
    isPublic,
    cure: expect.stringMatching(cure),
  });
});

it('suspects no ordinary secret', () => {
  const random = Array.from({ length: 60 }, (_, seed) =>
    (['base64', 'base64url', 'hex'] as const).map((encoding) => hash('sha512', String(seed), encoding)),
  );
  const typed = ['123', '密钥-shop', 'my.secret.key', base64('a long passphrase that somebody has encoded')];
  expect([...typed, ...random.flat()].filter(mistakeIn)).toEqual([]);
});
