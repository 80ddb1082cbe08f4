import { sharedKey } from '@perennial/domain/tokens';
import type { StoredAccessToken, TokenStore } from '@perennial/domain/tokens';
import { collectionItems, JavaObject, mapEntries, toPlain } from '@perennial/formats/java-serialization';
import type { FieldValue } from '@perennial/formats/java-serialization';
import { releaseUid, SECURITY_VERSIONS } from '@perennial/formats/spring';
import type { Fields } from './answer';

/** What a service that reads the store sees of the user. A refresh must keep it. */
export function describeUser({ authentication: { user } }: StoredAccessToken): Fields {
  const principal = user?.stored?.get('principal') ?? null;
  const authorities = collectionItems(user?.stored?.get('authorities') ?? null) ?? [];
  return {
    user_name: user?.name ?? null,
    principal: { class: classOf(principal), fields: toPlain(principal) },
    authorities: user?.authorities ?? [],
    authority_classes: [...new Set(authorities.map(classOf))],
    authority_fields: authorities.map((authority) => toPlain(authority)),
  };
}

/** The same, and the rest of what a login stores. */
export async function describeLogin(stored: StoredAccessToken, store: TokenStore): Promise<Fields> {
  const { token, authentication } = stored;
  const { request, user } = authentication;
  const lineage = user?.stored?.javaClass.lineage ?? [];
  const underKey = await store.findByKey(sharedKey(authentication));
  const information = mapEntries(token.information.stored) ?? [];
  return {
    ...describeUser(stored),
    authentication_class: classOf(user?.stored ?? null),
    security_version:
      SECURITY_VERSIONS.find((each) => lineage.some(({ uid }) => uid === releaseUid(each))) ?? null,
    details: toPlain(user?.stored?.get('details') ?? null) ?? {},
    request: {
      parameters: Object.fromEntries(request.parameters),
      extensions: Object.fromEntries([...request.extensions].map(([name, value]) => [name, toPlain(value)])),
      scope: request.scope,
      resource_ids: request.resourceIds,
      authorities: request.authorities,
    },
    additional_information: Object.fromEntries(
      information.flatMap(([name, value]) => (typeof name === 'string' ? [[name, toPlain(value)]] : [])),
    ),
    // Services cast these, so a Long is no Integer.
    additional_classes: information.flatMap(([name, value]) =>
      typeof name === 'string' && typeof value !== 'string' ? [`${name}: ${classOf(value)}`] : [],
    ),
    authentication_key: underKey.some((each) => each.token.value === token.value)
      ? 'of user, client and scope'
      : 'another',
  };
}

function classOf(value: FieldValue): string | null {
  if (typeof value === 'string') return 'java.lang.String';
  return value instanceof JavaObject ? value.javaClass.name : null;
}
