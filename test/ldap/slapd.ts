import { execFileSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Attribute, Change, Client } from 'ldapts';
import { uniqueName } from '../support/api';
import { eventually, scratchFolder } from '../support/helpers';
import { freePort, launch } from '../support/process';

export const SUFFIX = 'dc=example,dc=test';
export const PEOPLE = `ou=people,${SUFFIX}`;
export const GROUPS = `ou=groups,${SUFFIX}`;
export const SERVICE = { dn: `cn=perennial,${SUFFIX}`, password: 'the service password' };
const ROOT = { dn: `cn=root,${SUFFIX}`, password: 'root' };

type Values = Record<string, string | string[] | Buffer[]>;
export type Slapd = Awaited<ReturnType<typeof startSlapd>>;

const attributesOf = (values: Values) =>
  Object.entries(values).map(([type, each]) => new Attribute({ type, values: [each].flat() as string[] }));

/** Those of Active Directory and 389 Directory Server, which `extensibleObject` lets any entry have. */
const FOREIGN_TYPES = [
  'sAMAccountName',
  'userAccountControl',
  'accountExpires',
  'pwdLastSet',
  'nsAccountLock',
];

const configuration = (folder: string) => `
${['core', 'cosine', 'inetorgperson', 'nis'].map((name) => `include /etc/ldap/schema/${name}.schema`).join('\n')}
${FOREIGN_TYPES.map((name, index) => `attributetype ( 1.1.2.${index} NAME '${name}' EQUALITY caseIgnoreMatch SYNTAX 1.3.6.1.4.1.1466.115.121.1.15 )`).join('\n')}
attributetype ( 1.1.3.1 NAME 'objectGUID' SYNTAX 1.3.6.1.4.1.1466.115.121.1.40 )
modulepath /usr/lib/ldap
moduleload back_mdb
moduleload memberof
moduleload ppolicy
TLSCertificateFile ${folder}/cert.pem
TLSCertificateKeyFile ${folder}/key.pem
# As Active Directory does, it takes a DN with an empty password.
allow bind_anon_dn
sizelimit 5
database mdb
suffix ${SUFFIX}
rootdn ${ROOT.dn}
rootpw ${ROOT.password}
directory ${folder}/data
dbnosync
access to attrs=userPassword by anonymous auth
access to filter=(description=no-id) attrs=entryUUID by * none
access to * by * read
overlay memberof
overlay ppolicy
ppolicy_default cn=policy,${SUFFIX}
`;

/** An OpenLDAP server of its own on loopback. Three wrong passwords lock an entry, and a search gives five at most. */
export async function startSlapd() {
  const [port, tlsPort, folder] = [await freePort(), await freePort(), scratchFolder()];
  mkdirSync(join(folder, 'data'));
  writeFileSync(join(folder, 'slapd.conf'), configuration(folder));
  const request =
    'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=directory -keyout key.pem -out cert.pem -addext subjectAltName=IP:127.0.0.1';
  execFileSync('openssl', request.split(' '), { cwd: folder, stdio: 'ignore' });
  const [url, tlsUrl] = [`ldap://127.0.0.1:${port}`, `ldaps://127.0.0.1:${tlsPort}`];

  async function asRoot<T>(work: (client: Client) => Promise<T>) {
    const client = new Client({ url });
    await client.bind(ROOT.dn, ROOT.password);
    return work(client).finally(() => client.unbind());
  }
  let running: ReturnType<typeof launch>;
  const run = async () => {
    running = launch(['slapd', '-f', 'slapd.conf', '-h', `${url} ${tlsUrl}`, '-d', 'stats'], {}, folder);
    await running.printed(/slapd starting/);
    await eventually(() => asRoot(async () => undefined));
  };
  const add = (dn: string, values: Values) => asRoot((client) => client.add(dn, attributesOf(values)));
  const change = (dn: string, values: Values, operation: Change['operation'] = 'replace') =>
    asRoot((client) =>
      client.modify(
        dn,
        attributesOf(values).map((modification) => new Change({ operation, modification })),
      ),
    );

  await run();
  await add(SUFFIX, { objectClass: ['dcObject', 'organization'], o: 'Example' });
  for (const dn of [PEOPLE, GROUPS]) await add(dn, { objectClass: 'organizationalUnit' });
  await add(SERVICE.dn, { objectClass: 'person', sn: 'Service', userPassword: SERVICE.password });
  await add(`uid=first,${PEOPLE}`, { objectClass: 'inetOrgPerson', cn: 'First', sn: 'First' });
  await add(`cn=policy,${SUFFIX}`, {
    objectClass: ['device', 'pwdPolicy'],
    pwdAttribute: 'userPassword',
    pwdLockout: 'TRUE',
    pwdMaxFailure: '3',
  });

  return {
    url,
    tlsUrl,
    certificate: join(folder, 'cert.pem'),
    settings: {
      PERENNIAL_LDAP_URL: url,
      PERENNIAL_LDAP_BIND_DN: SERVICE.dn,
      PERENNIAL_LDAP_BIND_PASSWORD: SERVICE.password,
      PERENNIAL_LDAP_USER_BASE: PEOPLE,
      // Test machines are slow and busy; the limit has a test of its own.
      PERENNIAL_LDAP_TIMEOUT_MS: '30000',
    },
    add,
    change,
    remove: (dn: string) => asRoot((client) => client.del(dn)),
    read: async (dn: string) =>
      (await asRoot((client) => client.search(dn, { scope: 'base', attributes: ['*', '+'] })))
        .searchEntries[0],
    async addUser(values: Values = {}, username = uniqueName('user'), dn = `uid=${username},${PEOPLE}`) {
      const password = 'correct horse';
      const objectClass = ['inetOrgPerson', 'extensibleObject'];
      await add(dn, {
        objectClass,
        uid: username,
        cn: 'Some One',
        sn: 'One',
        userPassword: password,
        ...values,
      });
      return { username, password, dn };
    },
    /** A group needs a member, so the root is in each. */
    addGroup: (rdn: string, ...members: string[]) =>
      add(`${rdn},${GROUPS}`, { objectClass: 'groupOfNames', member: [ROOT.dn, ...members] }),
    /** A line for each connection and request since it last started. */
    log: () => running.output.stderr,
    stop: () => running.stop(),
    signal: (name: NodeJS.Signals) => void running.stop(name),
    restart: run,
  };
}
