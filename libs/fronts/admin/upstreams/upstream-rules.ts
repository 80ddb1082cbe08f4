import { listItemProblem } from '@perennial/domain/clients';
import { ANYBODY, DEFAULT_RECHECK_SECONDS } from '@perennial/domain/users';
import type { Upstream } from '@perennial/domain/users';
import { isLoopback, isUrl } from '@perennial/formats/url';
import { GITHUB } from '@perennial/platform/providers';
import { toList } from '../http/fields';
import type { ListInput } from '../http/fields';
import { Problem } from '../http/problem';
import type { UpstreamInput } from './upstream.dto';

// What the fields of an upstream may hold. Each check throws a `Problem` that names its field.

export type UpstreamSettings = Omit<Upstream, 'id' | 'sealedSecret' | 'epoch' | 'createdAt' | 'isManaged'>;

const MAX_GROUPS = 200;
const MAX_MAPPING_LENGTH = 32_768;
const DOMAIN = /^(?=.{1,253}$)[\w-]+(\.[\w-]+)*$/;
const ORGANIZATION = /^[\w-]{1,100}$/;
const ORGANIZATION_OR_TEAM = /^[\w-]{1,100}(\/[^\s/]+)?$/;
/** RFC 6749 3.3. */
const SCOPE_TOKEN = /^[!#-[\]-~]{1,256}$/;
const ENTRA_HOST = /^(login\.(partner\.)?microsoftonline\.(com|us|cn)|(login|sts)\.windows\.net)$/;
/** One by its id, and not that of all personal accounts. */
const ENTRA_TENANT = /^\/(?!9188040d-6c67-4c5b-b112-36a304b66dad)[\da-f-]{36}(\/|$)/;

export function checkedId(id: string): string {
  // With a dot, the names of its users would look like email addresses.
  if (!/^[a-z0-9_-]+$/.test(id))
    throw Problem.field('id', 'must have only lower-case letters, digits, - and _');
  return id;
}

export function defaultsOf(id: string): Omit<UpstreamSettings, 'issuer' | 'clientId'> {
  return {
    name: id,
    type: 'oidc',
    allowedDomains: [],
    allowedOrganizations: [],
    groupsClaim: null,
    authorityMapping: {},
    scope: [],
    authMethod: 'client_secret_basic',
    recheckSeconds: DEFAULT_RECHECK_SECONDS,
  };
}

/** A field that is left out gets its default. */
export function checkedSettings(id: string, input: UpstreamInput): UpstreamSettings {
  const usual = defaultsOf(id);
  const { type = usual.type, authorities_claim: groupsClaim = null } = input;
  if (type === 'github' && groupsClaim !== null)
    throw Problem.field('authorities_claim', "is for oidc. GitHub's groups are its organizations and teams");
  if (input.name?.trim() === '') throw Problem.field('name', 'must not be blank');
  return {
    name: input.name ?? usual.name,
    type,
    issuer: checkedIssuer(type, input.issuer),
    clientId: unpadded('client_id', input.client_id),
    ...checkedAdmission(type, input),
    groupsClaim: groupsClaim && unpadded('authorities_claim', groupsClaim),
    authorityMapping: checkedMapping(type, input.authority_mapping ?? {}, groupsClaim),
    scope: matching('scope', input.scope, SCOPE_TOKEN, 'one scope. Separate them with commas'),
    authMethod: input.token_endpoint_auth_method ?? usual.authMethod,
    recheckSeconds: input.recheck_seconds ?? usual.recheckSeconds,
  };
}

/** A pasted value often brings a space along, and the provider would only say that the client is unknown. */
export function unpadded(field: string, value: string | undefined): string {
  if (value === undefined) throw Problem.field(field, 'is required');
  if (value.trim() !== value) throw Problem.field(field, 'must not start or end with a space');
  return value;
}

function checkedIssuer(type: Upstream['type'], given: string | undefined): string {
  const issuer = unpadded('issuer', given ?? (type === 'github' ? GITHUB : undefined));
  const problem = issuerProblem(type, issuer);
  if (problem) throw Problem.field('issuer', problem);
  return type === 'github' ? new URL(issuer).href.replace(/\/$/, '') : issuer;
}

function issuerProblem(type: Upstream['type'], issuer: string): string | undefined {
  if (!/^https?:\/\/\S+$/.test(issuer) || !isUrl(issuer)) return 'must be an https URL';
  const { protocol, hostname, pathname, username, password, origin } = new URL(issuer);
  if (protocol === 'http:' && !isLoopback(hostname)) return 'must be https, or http on loopback';
  if (username || password || /[?#]/.test(issuer))
    return 'must have no user name, password, query or fragment';
  if (pathname.includes('/.well-known/')) return 'must end before /.well-known';
  if (origin === GITHUB && (type !== 'github' || pathname !== '/'))
    return `is GitHub's. Leave it out, and give the type github`;
  if (ENTRA_HOST.test(hostname) && !ENTRA_TENANT.test(pathname))
    return 'must name one tenant by its id, and not common, organizations or consumers: https://login.microsoftonline.com/TENANT_ID/v2.0';
  return undefined;
}

function checkedAdmission(
  type: Upstream['type'],
  input: UpstreamInput,
): Pick<Upstream, 'allowedDomains' | 'allowedOrganizations'> {
  const given = toList(input.allowed_domains ?? []);
  const named = given.filter((domain) => domain !== ANYBODY);
  const domains = matching('allowed_domains', named, DOMAIN, 'a domain such as example.com');
  const organizations = matching(
    'allowed_organizations',
    input.allowed_organizations,
    ORGANIZATION,
    "an organization's name as in its URL",
  );
  if (type !== 'github' && organizations.length > 0)
    throw Problem.field('allowed_organizations', 'is for the type github');
  const [isOpen, isLimited] = [given.includes(ANYBODY), domains.length + organizations.length > 0];
  if (isOpen && isLimited)
    throw Problem.field(
      'allowed_domains',
      'has *, which lets anybody in. It cannot go with domains or organizations',
    );
  if (!isOpen && !isLimited)
    throw Problem.field(
      'allowed_domains',
      `must say who gets in. Name domains${type === 'github' ? ' or allowed_organizations' : ''}, or give ["*"] for anybody with an account there`,
    );
  return { allowedDomains: isOpen ? given : lowered(domains), allowedOrganizations: lowered(organizations) };
}

function checkedMapping(
  type: Upstream['type'],
  given: Record<string, unknown>,
  groupsClaim: string | null,
): Upstream['authorityMapping'] {
  const refusal = (message: string): Problem => Problem.field('authority_mapping', message);
  const entries = Object.entries(given);
  if (entries.length > MAX_GROUPS) throw refusal(`must have at most ${MAX_GROUPS} groups`);
  if (type === 'oidc' && groupsClaim === null && entries.length > 0)
    throw refusal('needs authorities_claim, which says where the groups are');
  const mapping = new Map<string, string[]>();
  for (const [name, authorities] of entries) {
    const isList = Array.isArray(authorities) && authorities.every((each) => typeof each === 'string');
    if (!isList) throw refusal('must have a list of authorities for each group');
    const groupProblem = listItemProblem(name);
    if (groupProblem) throw refusal(`has a group that ${groupProblem}`);
    if (type === 'github' && !ORGANIZATION_OR_TEAM.test(name))
      throw refusal(`has ${name.slice(0, 64)}, which is not org or org/team as in GitHub's URLs`);
    const problem = authorities
      .map((each) => (each.includes(',') ? 'holds a comma' : listItemProblem(each)))
      .find(Boolean);
    if (problem) throw refusal(`has an authority that ${problem}`);
    const group = type === 'github' ? name.toLowerCase() : name;
    mapping.set(group, toList([...(mapping.get(group) ?? []), ...authorities]));
  }
  if (JSON.stringify([...mapping]).length > MAX_MAPPING_LENGTH)
    throw refusal(`must be at most ${MAX_MAPPING_LENGTH} characters in all`);
  return Object.fromEntries(mapping);
}

function matching(field: string, input: ListInput | undefined, shape: RegExp, what: string): string[] {
  const items = toList(input ?? []);
  const wrong = items.find((item) => !shape.test(item));
  if (wrong !== undefined) throw Problem.field(field, `has "${wrong.slice(0, 64)}", which is not ${what}`);
  return items;
}

function lowered(names: readonly string[]): string[] {
  return toList(names.map((name) => name.toLowerCase()));
}
