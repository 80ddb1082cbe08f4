import { isDeepStrictEqual } from 'node:util';
import { Injectable } from '@nestjs/common';
import type { FastifyRequest } from 'fastify';
import {
  ASSERTION_ALGORITHMS,
  ClientDirectory,
  SpentAssertions,
  usableKeysIn,
} from '@perennial/domain/clients';
import type { Client, KeySet } from '@perennial/domain/clients';
import { ClientUsage } from '@perennial/domain/events';
import { unverifiedClaims } from '@perennial/formats/jwt';
import { Issuer } from '@perennial/platform/config';
import { Log } from '@perennial/platform/observability';
import { Throttle } from '@perennial/platform/throttle';
import type { Caller } from '../core/client-authenticator';
import { ClientFinder } from '../core/client-finder';
import { CLIENT_CREDENTIAL } from '../core/description';
import { errors } from '../core/errors';
import type { Feature, OAuthServer } from '../core/feature';
import { callerAddress } from '../core/request/caller-address';
import type { Parameters } from '../core/request/parameters';
import { eventFieldsOf, noteParties } from '../core/request/event-fields';
import { claimsProblem, isSignedBy } from './assertion';
import { PublishedKeys } from './published-keys';

const ASSERTION_TYPE = 'urn:ietf:params:oauth:client-assertion-type:jwt-bearer';
/** Also for a client that is unknown or has no keys, which is nobody's to learn. */
const UNSIGNED = 'is not signed by a key of its client';

const keysOf = (client?: Client): unknown => [client?.settings.jwks, client?.settings.jwks_uri];

/** `private_key_jwt`: RFC 7523 2.2, and OpenID Connect Core 9. */
@Injectable()
export class PrivateKeyFeature implements Feature {
  static readonly providers = [PublishedKeys];

  /** For as long as a client's row is cached, since reading a key can take milliseconds. */
  private readonly inlineKeys = new WeakMap<KeySet, KeySet>();

  constructor(
    private readonly finder: ClientFinder,
    private readonly directory: ClientDirectory,
    private readonly published: PublishedKeys,
    private readonly spent: SpentAssertions,
    private readonly throttle: Throttle,
    private readonly issuer: Issuer,
    private readonly usage: ClientUsage,
    private readonly log: Log,
  ) {}

  install({ clientAuthentication, metadata, apiAdditions }: OAuthServer): void {
    clientAuthentication.add(
      'private key',
      (request, parameters) =>
        usesAssertion(request, parameters) ? this.authenticate(request, parameters) : undefined,
      { before: 'secret' },
    );
    apiAdditions.extend(CLIENT_CREDENTIAL, { optional: ['client_assertion_type', 'client_assertion'] });
    metadata.add('private key', () =>
      Object.fromEntries(
        ['token', 'introspection', 'revocation'].flatMap((name) => [
          [`${name}_endpoint_auth_methods_supported`, ['private_key_jwt']],
          [`${name}_endpoint_auth_signing_alg_values_supported`, ASSERTION_ALGORITHMS],
        ]),
      ),
    );
  }

  private async authenticate(request: FastifyRequest, parameters: Parameters): Promise<Caller> {
    const assertion = parameters.get('client_assertion') ?? '';
    const claims = unverifiedClaims(assertion) ?? {};
    const { sub: id } = claims;
    if (typeof id !== 'string' || (parameters.get('client_id') ?? id) !== id)
      throw errors.badAssertion('must be a JWT with the client id as its sub');
    const client = await this.finder.find(id, request);
    noteParties(request, { client_id: client?.id });
    const problem =
      claimsProblem(claims, this.namesFor(request)) ??
      (await this.problemWith(request, client, assertion, claims));
    if (client && problem === undefined) {
      this.usage.noteUse(client.id);
      return this.callerOf(client);
    }
    this.log.security('client_authentication_failed', { ...eventFieldsOf(request), reason: problem });
    throw errors.badAssertion(problem ?? UNSIGNED);
  }

  private async problemWith(
    request: FastifyRequest,
    client: Client | undefined,
    assertion: string,
    { jti, exp }: Readonly<Record<string, unknown>>,
  ): Promise<string | undefined> {
    if (!client) return UNSIGNED;
    const check = async (): Promise<true | undefined> =>
      (await this.hasSigned(client, assertion)) || undefined;
    // A stranger chooses keys that are costly to try.
    const counters = [{ subject: ['assertions', callerAddress(request)], broad: true }];
    if (!(await (client.settings.self_registered ? this.throttle.guess(counters, check) : check())))
      return UNSIGNED;
    return (await this.spent.spend(client.id, jti as string, (exp as number) * 1000))
      ? undefined
      : 'has been used before';
  }

  private async hasSigned(client: Client, assertion: string): Promise<boolean> {
    const { jwks, jwks_uri: uri } = client.settings;
    if (uri === null) return isSignedBy(assertion, jwks ? this.usableKeysOf(jwks) : undefined);
    const known = await this.published.of(client, uri);
    if (await isSignedBy(assertion, known)) return true;
    const latest = await this.published.of(client, uri, { anew: true });
    return latest !== known && isSignedBy(assertion, latest);
  }

  private usableKeysOf(given: KeySet): KeySet {
    const usable = this.inlineKeys.get(given) ?? usableKeysIn(given);
    this.inlineKeys.set(given, usable);
    return usable;
  }

  /** The issuer is the safest, but many libraries name the token endpoint or the one that they call. */
  private namesFor({ routeOptions }: FastifyRequest): string[] {
    const { url } = this.issuer;
    return [url, `${url}/oauth/token`, new URL(url).origin + (routeOptions.url ?? '')];
  }

  private callerOf(client: Client): Caller {
    const confirm: Caller['confirm'] = async ({ uncached }) => {
      const present = await (uncached
        ? this.directory.findUncached(client.id)
        : this.directory.find(client.id));
      if (!isDeepStrictEqual(keysOf(present), keysOf(client))) throw errors.badAssertion(UNSIGNED);
    };
    return { client, isPublic: false, confirm };
  }
}

/** RFC 6749 2.3 allows one way only. Beside a secret, an assertion is a parameter like any other, as it was to Spring. */
function usesAssertion({ headers }: FastifyRequest, parameters: Parameters): boolean {
  return (
    parameters.get('client_assertion_type') === ASSERTION_TYPE &&
    !parameters.has('client_secret') &&
    !/^basic /i.test(headers.authorization ?? '')
  );
}
