import { addressIn, GOOGLE } from './address';

const [ENTRA, OTHER] = ['https://login.microsoftonline.com/tenant/v2.0', 'https://sso.corp.test'];

it.each([
  [GOOGLE, { email_verified: true, hd: 'main.test' }, ['main.test', 'corp.test']],
  [GOOGLE, { email_verified: true }, []],
  [GOOGLE, { email_verified: true, email: 'ann@gmail.com' }, ['gmail.com']],
  [ENTRA, { xms_edov: true }, ['corp.test']],
  [ENTRA, {}, []],
  [OTHER, { email_verified: 'true', hd: 'main.test' }, ['corp.test']],
  [OTHER, { xms_edov: true }, []],
])('at %s, %j belongs to %j', (issuer, claims, domains) => {
  expect(addressIn(issuer, { email: 'ann@corp.test', ...claims }).domains).toEqual(domains);
});
