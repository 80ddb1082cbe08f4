import * as oauth from 'oauth4webapi';
import { text } from './text';

// The console is an ordinary public client. Its token lives in this tab only, and it has no refresh token.

export const baseUrl = new URL('..', location.href).href.replace(/\/$/, '');

export const CONSOLE_ID = 'perennial-console';

const client = { client_id: CONSOLE_ID };
const redirectUri = `${baseUrl}/console/`;
const transport = { [oauth.allowInsecureRequests]: location.protocol === 'http:' };

interface Pending {
  readonly state: string;
  readonly verifier: string;
  readonly hash: string;
}

export function accessToken(): string | null {
  return sessionStorage.getItem('access_token');
}

/** What the token was given. A tab that an earlier release signed in has not kept that, and had a full admin. */
export function grantedScopes(): string[] {
  return (sessionStorage.getItem('scope') ?? 'perennial:admin').split(' ');
}

export function isRefusal(error: unknown): boolean {
  return error instanceof oauth.AuthorizationResponseError && error.error === 'access_denied';
}

export async function discover(): Promise<oauth.AuthorizationServer> {
  const response = await fetch(`${baseUrl}/.well-known/oauth-authorization-server`).catch(() => undefined);
  if (!response?.ok) throw new Error(text.unreachable);
  return (await response.json()) as oauth.AuthorizationServer;
}

/** False while the browser is on its way to the login page. */
export async function establishSession(): Promise<boolean> {
  const pending = sessionStorage.getItem('pending');
  const callback = new URL(location.href);
  if (pending !== null && callback.searchParams.has('state'))
    await redeem(callback, JSON.parse(pending) as Pending);
  if (accessToken() !== null) return true;
  await signIn();
  return false;
}

/** It comes back to the screen at `hash`. */
export async function signIn(hash: string = location.hash): Promise<void> {
  const server = await discover();
  // The code comes back to the issuer's address, so the verifier has to be kept under that one.
  if (server.issuer !== baseUrl) return location.assign(`${server.issuer}/console/${hash}`);
  const pending: Pending = {
    state: oauth.generateRandomState(),
    verifier: oauth.generateRandomCodeVerifier(),
    hash,
  };
  const challenge = await oauth.calculatePKCECodeChallenge(pending.verifier);
  sessionStorage.removeItem('access_token');
  sessionStorage.setItem('pending', JSON.stringify(pending));
  const query = {
    ...client,
    response_type: 'code',
    redirect_uri: redirectUri,
    state: pending.state,
    code_challenge: challenge,
    code_challenge_method: 'S256',
  };
  location.assign(`${server.authorization_endpoint}?${new URLSearchParams(query).toString()}`);
}

async function redeem(callback: URL, { state, verifier, hash }: Pending): Promise<void> {
  sessionStorage.removeItem('pending');
  history.replaceState(null, '', redirectUri + hash);
  const server = await discover();
  const answer = oauth.validateAuthResponse(server, client, callback, state);
  const response = await oauth.authorizationCodeGrantRequest(
    server,
    client,
    oauth.None(),
    answer,
    redirectUri,
    verifier,
    transport,
  );
  const { access_token, scope = '' } = await oauth.processAuthorizationCodeResponse(server, client, response);
  sessionStorage.setItem('access_token', access_token);
  sessionStorage.setItem('scope', scope);
}

/** Revokes the console's token, and goes on to the page that ends the server's own session. */
export async function signOut(): Promise<void> {
  const token = accessToken();
  sessionStorage.clear();
  try {
    if (token !== null)
      await oauth.revocationRequest(await discover(), client, oauth.None(), token, transport);
  } finally {
    location.assign(`${baseUrl}/logout`);
  }
}
