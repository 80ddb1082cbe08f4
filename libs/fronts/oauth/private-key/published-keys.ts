import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import { MAX_KEYS_OF_STRANGERS, usableKeysIn } from '@perennial/domain/clients';
import type { Client, KeySet } from '@perennial/domain/clients';
import { fetchDocument, FetchError } from '@perennial/platform/documents';
import { Log } from '@perennial/platform/observability';

const MAX_BYTES = 32 * 1024;
/** After this long, a key that has been taken out of the set no longer works. */
const MAX_AGE_MS = 5 * 60_000;
/** Anybody can send an assertion that no key fits. */
const PAUSE_MS = 5000;

interface Entry {
  loaded?: { readonly set: KeySet; readonly at: number };
  attempt?: { readonly done: Promise<void>; readonly at: number };
}

const isWithin = (time: number, span: number): boolean => Math.abs(Date.now() - time) < span;

/** The key sets at clients' `jwks_uri`. */
@Injectable()
export class PublishedKeys {
  /** Apart, so that strangers neither push the others out nor read what only an admin's client may fetch. */
  private readonly caches = {
    vouched: new LRUCache<string, Entry>({ max: 5000, memoMethod: () => ({}) }),
    strangers: new LRUCache<string, Entry>({ max: 500, memoMethod: () => ({}) }),
  };

  constructor(private readonly log: Log) {}

  /** Undefined if it cannot be had. `anew` is for when no known key fits, as the client may have a new one. */
  async of(client: Client, uri: string, { anew = false } = {}): Promise<KeySet | undefined> {
    const entry = this.caches[client.settings.self_registered ? 'strangers' : 'vouched'].memo(uri);
    const fresh = (): KeySet | undefined =>
      entry.loaded && isWithin(entry.loaded.at, MAX_AGE_MS) ? entry.loaded.set : undefined;
    if (!anew && fresh()) return fresh();
    if (!entry.attempt || !isWithin(entry.attempt.at, PAUSE_MS))
      entry.attempt = { done: this.load(client, uri, entry), at: Date.now() };
    await entry.attempt.done;
    return fresh();
  }

  private async load({ id, settings }: Client, uri: string, entry: Entry): Promise<void> {
    try {
      const { json } = await fetchDocument(uri, {
        isStrangers: settings.self_registered,
        maxBytes: MAX_BYTES,
      });
      entry.loaded = {
        set: usableKeysIn(json, settings.self_registered ? MAX_KEYS_OF_STRANGERS : undefined),
        at: Date.now(),
      };
    } catch (error) {
      if (!(error instanceof FetchError)) throw error;
      this.log.warnOnce(`jwks ${id}`, "A client's jwks_uri gave no keys", {
        client_id: id,
        reason: error.reason,
      });
    }
  }
}
