import type { Holder } from '@perennial/domain/access';
import type { Attributes } from '@perennial/domain/users';

/** A user's token, as it is stored. */
export interface SampledToken {
  readonly holder: Holder;
  readonly extraFields: Attributes;
  /** Only of a stored access token. It is never printed. */
  readonly value?: string;
}

const MAX_PER_CLIENT = 50;
const MAX_CLIENTS = 200;

/** Some logins of each client, since users may depend on it, and a small client must not be lost among large ones. */
export class HolderSample {
  private readonly byClient = new Map<string, Map<string, SampledToken>>();

  get tokens(): SampledToken[] {
    return [...this.byClient.values()].flatMap((tokens) => [...tokens.values()]);
  }

  add(token: SampledToken): void {
    const { request, user } = token.holder;
    if (!this.byClient.has(request.clientId) && this.byClient.size < MAX_CLIENTS)
      this.byClient.set(request.clientId, new Map());
    const tokens = this.byClient.get(request.clientId);
    if (!tokens || tokens.size === MAX_PER_CLIENT) return;
    // A login's two tokens count once. Namesakes differ in a parameter or in their authorities.
    const login = JSON.stringify([user.name, [...request.parameters].sort(), user.authorities.toSorted()]);
    if (!tokens.has(login)) tokens.set(login, token);
  }
}

/** Each token of ours remembers its user's subject. */
export function isSprings({ holder }: SampledToken): boolean {
  return holder.notes.signIn === undefined;
}
