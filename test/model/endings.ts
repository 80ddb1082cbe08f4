// The ways in which an admin ends an owner's tokens.
import { setTimeout as sleep } from 'node:timers/promises';
import { formOf } from '../support/http';
import type { Caller, Client } from './caller';
import type { Owners } from './owners';

interface Target {
  caller: Caller;
  owners: Owners;
  client: Client;
  user: string;
}

export interface Ending {
  end(target: Target): Promise<unknown>;
  /** Lets the owner back in. */
  undo?(target: Target): Promise<unknown>;
}

const ATTEMPTS = 4;

/** Repeats a request whose outcome is unknown, so that there is something to hold the server to. */
async function insist({ caller, owners }: Target, ...request: Parameters<Caller['admin']>) {
  for (let attempt = 1; attempt <= ATTEMPTS; attempt++) {
    const { outcome, body } = await caller.admin(...request);
    if (outcome === 'acknowledged') return body;
    owners.retire(request[0]);
    if (outcome === 'refused') return;
    await sleep(300);
  }
}

function endTokens(target: Target, detail: string, owner: { client?: string; user?: string }) {
  const query = formOf({ client_id: owner.client, user_name: owner.user });
  return insist(target, { kind: 'end-tokens', detail, ...owner }, 'DELETE', `/tokens?${query}`);
}

function setEnabled(target: Target, enabled: boolean) {
  const { user } = target;
  return insist(target, { kind: enabled ? 'enable' : 'disable', user }, 'PATCH', `/users/${user}`, {
    enabled,
  });
}

export const byUser: Ending = { end: (target) => endTokens(target, 'by user', { user: target.user }) };

export const byClient: Ending = {
  end: (target) => endTokens(target, 'by client', { client: target.client.id }),
};

export const byBoth: Ending = {
  end: (target) => endTokens(target, 'by both', { client: target.client.id, user: target.user }),
};

export const disabling: Ending = {
  end: (target) => setEnabled(target, false),
  undo: (target) => setEnabled(target, true),
};

export const archiving: Ending = {
  end(target) {
    const client = target.client.id;
    return insist(target, { kind: 'archive', client }, 'DELETE', `/clients/${client}`);
  },
  async undo(target) {
    const client = target.client.id;
    await insist(target, { kind: 'restore', client }, 'POST', `/clients/${client}/restore`);
    // Until then the other instance may refuse the client.
    await sleep(1000);
  },
};

export const secretRotation: Ending = {
  async end(target) {
    const { client } = target;
    const subject = { kind: 'rotate-secret', client: client.id } as const;
    const body = await insist(target, subject, 'POST', `/clients/${client.id}/secret`, { end_tokens: true });
    if (body) client.secret = body.client_secret;
  },
};
