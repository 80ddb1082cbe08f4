import { Settings } from './settings';

const read = (more: Record<string, string>) =>
  new Settings({ PERENNIAL_LDAP_URL: 'ldap://dc', PERENNIAL_LDAP_USER_BASE: 'dc=example', ...more }).ldap;

it.each([
  ['ldap://dc.example.test', 389, 'StartTLS', true],
  ['ldaps://dc.example.test/', 636, 'from the start', true],
  ['ldaps://localhost', 636, 'from the start', true],
  ['ldap://[::1]:1389', 1389, 'none', undefined],
  ['ldap://localhost?sslMode=required', 389, 'StartTLS', false],
  ['ldap://dc?sslMode=DISABLED', 389, 'none', undefined],
])('reads %s', (url, ...expected) => {
  const { port, encryption, tls } = read({ PERENNIAL_LDAP_URL: url }).server;
  expect([port, encryption, tls?.rejectUnauthorized]).toEqual(expected);
});

it.each([
  ['(|(userPrincipalName={username})(sAMAccountName={username}))', 'sAMAccountName'],
  ['mail={username}', 'mail'],
])('takes the name attribute from %s', (filter, attribute) => {
  expect(read({ PERENNIAL_LDAP_USER_FILTER: filter }).nameAttribute).toBe(attribute);
});

it.each([
  ['PERENNIAL_LDAP_URL', 'dc.example.test', 'must start with'],
  ['PERENNIAL_LDAP_URL', 'ldap://me:secret@dc', 'takes no user or password'],
  ['PERENNIAL_LDAP_URL', 'ldap://dc/dc=example', 'takes no path'],
  ['PERENNIAL_LDAP_URL', 'ldap://one ldap://two', 'must be the URL of one server'],
  ['PERENNIAL_LDAP_URL', 'ldaps://dc?sslMode=DISABLED', 'starts with ldaps'],
  ['PERENNIAL_LDAP_BIND_DN', 'cn=me', 'needs PERENNIAL_LDAP_BIND_PASSWORD'],
  ['PERENNIAL_LDAP_USER_FILTER', '(uid={0})', 'must be an LDAP filter with {username}'],
  ['PERENNIAL_LDAP_USER_FILTER', '(mail={username}@example.test)', 'needs PERENNIAL_LDAP_NAME_ATTRIBUTE'],
  ['PERENNIAL_LDAP_NAME_ATTRIBUTE', 'userPassword', 'must be the attribute'],
  ['PERENNIAL_LDAP_GROUP_FILTER', '(member={dn})', 'needs PERENNIAL_LDAP_GROUP_BASE'],
  ['PERENNIAL_LDAP_GROUP_AUTHORITIES', 'cn=admins,dc=example', 'must be pairs'],
  ['PERENNIAL_USER_SOURCES', 'ldap,custom', 'cannot have ldap together'],
  ['PERENNIAL_USER_SOURCES', 'ldap,built_in', 'must have built_in before ldap'],
])('refuses %s=%s', (name, value, problem) => {
  expect(() => read({ [name]: value })).toThrow(`${name} ${problem}`);
});
