import { generateKeyPairSync } from 'node:crypto';
import { compare } from './comparison';
import { describeEveryStore } from './every-store';
import { passwordGrant } from './grants';
import { useInstallation } from './installation';
import { itKeepsBothLoginsAtRollback } from './separate-logins';
import { asUser, bothSay, perennialSays, REFUSED, springSays, verdictsOfBoth } from './verdicts';

const site = useInstallation(() => {
  const { privateKey, publicKey } = generateKeyPairSync('rsa', {
    modulusLength: 2048,
    privateKeyEncoding: { type: 'pkcs1', format: 'pem' },
    publicKeyEncoding: { type: 'spki', format: 'pem' },
  });
  return {
    spring: { 'tokens.store': 'jwt', 'tokens.private-key': privateKey, 'tokens.public-key': publicKey },
    perennial: { PERENNIAL_TOKEN_STORE: 'jwt', PERENNIAL_JWT_KEY: privateKey },
  };
});

describeEveryStore(site);
itKeepsBothLoginsAtRollback(site);

describe.each(['spring', 'perennial'] as const)('a JWT from %s', (issuer) => {
  it('is refused by both once its claims are changed', async () => {
    const { access_token } = await passwordGrant(site[issuer], site.client, site.user);
    const [header, payload, signature] = access_token.split('.');
    const claims = {
      ...JSON.parse(Buffer.from(payload, 'base64url').toString()),
      authorities: ['ROLE_ADMIN'],
    };
    const changed = [header, Buffer.from(JSON.stringify(claims)).toString('base64url'), signature].join('.');
    expect(await verdictsOfBoth(site, changed)).toEqual(bothSay(REFUSED));
  });

  it('can be revoked at Perennial, which Spring does not see', async () => {
    const { perennial, client, user } = site;
    const { access_token, refresh_token } = await passwordGrant(site[issuer], client, user);
    await perennial.revoke(client, access_token);
    expect(await verdictsOfBoth(site, access_token)).toEqual({
      ...perennialSays(REFUSED),
      ...springSays(asUser(site)),
    });
    expect((await perennial.refresh(client, refresh_token)).body).toMatchObject({ error: 'invalid_grant' });
  });
});

it('compare finds that only the kid sets the JWTs apart', async () => {
  const { code, compared, cures } = await compare(site, { PERENNIAL_JWT_KEY_ID: 'ours' });
  expect(compared).toEqual(
    expect.arrayContaining(['access JWT', 'refresh JWT', 'check', 'refresh', 'sign-out']),
  );
  expect([code, cures]).toEqual([1, { 'access JWT: header.kid': 'Set PERENNIAL_JWT_KEY_ID=none.' }]);
  expect(await compare(site, { PERENNIAL_JWT_KEY_ID: 'none' })).toMatchObject({ code: 0 });
});
