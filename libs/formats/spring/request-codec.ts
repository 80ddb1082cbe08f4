import { hashMap, hashSet, JavaObject, unmodifiableMap } from '@perennial/formats/java-serialization';
import type { JavaClass, JavaValue } from '@perennial/formats/java-serialization';
import { authorityObjects, readAuthorities } from './authorities';
import { mapField, optionalTextField, scopeSet, textField, textsField } from './fields';
import { TOKEN_REQUEST } from './spring-classes';
import type { OAuth2Request } from './types';

const NARROWED = 'perennial.narrowed';
const FOR_BUILT_IN = 'perennial.built_in_client';

/** Spring stores these when a request carries them in its form. They never pass through to a row of ours. */
export function isCredentialParameter(name: JavaValue): boolean {
  return name === 'client_secret' || name === 'password' || name === 'code_verifier';
}

export function readRequest(request: JavaObject, extensions: Map<string, JavaValue>): OAuth2Request {
  const isNarrowed = extensions.delete(NARROWED);
  const isForBuiltIn = extensions.delete(FOR_BUILT_IN);
  const parameters = new Map<string, string>();
  for (const [name, value] of mapField(request, 'requestParameters')) {
    if (typeof value === 'string') parameters.set(name, value);
  }
  return {
    clientId: textField(request, 'clientId'),
    scope: textsField(request, 'scope'),
    resourceIds: textsField(request, 'resourceIds'),
    ...(isNarrowed && { isNarrowed }),
    ...(isForBuiltIn && { isForBuiltIn }),
    authorities: readAuthorities(request),
    parameters,
    redirectUri: optionalTextField(request, 'redirectUri'),
    responseTypes: textsField(request, 'responseTypes'),
    refreshed: request.get('refresh') instanceof JavaObject,
    extensions,
  };
}

export function requestObject(
  requestClass: JavaClass,
  request: OAuth2Request,
  notes: [string, JavaValue][],
): JavaObject {
  const { clientId, scope } = request;
  const parameters = [...request.parameters].filter(([name]) => !isCredentialParameter(name));
  const marks: [string, JavaValue][] = [];
  if (request.isNarrowed) marks.push([NARROWED, 'true']);
  if (request.isForBuiltIn) marks.push([FOR_BUILT_IN, 'true']);
  return requestClass.create({
    clientId,
    requestParameters: unmodifiableMap(hashMap(parameters)),
    scope: scopeSet(scope),
    approved: true,
    authorities: hashSet(authorityObjects(request.authorities)),
    extensions: hashMap([...request.extensions, ...notes, ...marks]),
    redirectUri: request.redirectUri,
    refresh: request.refreshed ? refreshRequestObject(request) : null,
    resourceIds: hashSet(request.resourceIds),
    responseTypes: hashSet(request.responseTypes),
  });
}

function refreshRequestObject({ clientId, scope }: OAuth2Request): JavaObject {
  const grantType = 'refresh_token';
  const requestParameters = unmodifiableMap(hashMap([['grant_type', grantType]]));
  return TOKEN_REQUEST.create({ clientId, requestParameters, scope: scopeSet(scope), grantType });
}
