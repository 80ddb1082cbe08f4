import { Injectable } from '@nestjs/common';
import type { FastifyRequest } from 'fastify';
import { LRUCache } from 'lru-cache';
import { ClientDirectory } from '@perennial/domain/clients';
import { Registrations } from '@perennial/domain/registrations';
import { Settings } from '@perennial/platform/config';
import { fetchDocument, FetchError } from '@perennial/platform/documents';
import { OverloadedError } from '@perennial/platform/secrets';
import { errors, OAuthError } from '../core/errors';
import { readMetadata } from './client-metadata';
import { Registrar } from './registrar';

const MAX_BYTES = 16 * 1024;
const MIN_FRESH_MS = 5 * 60_000;
const MAX_FRESH_MS = 86_400_000;
/** An outage of the document's host should not sign its users out. */
const MAX_STALE_MS = 86_400_000;
const PAUSE_MS = 10_000;

/** OAuth Client ID Metadata Document: a client whose id is the URL of its metadata. Its row is the cache. */
@Injectable()
export class MetadataDocuments {
  private readonly attempts = new LRUCache<string, { readonly at: number; readonly done: Promise<void> }>({
    max: 1000,
  });

  constructor(
    private readonly directory: ClientDirectory,
    private readonly registrations: Registrations,
    private readonly registrar: Registrar,
    private readonly settings: Settings,
  ) {}

  async keepFresh(url: string, request: FastifyRequest): Promise<void> {
    const known = (await this.directory.find(url)) ?? (await this.directory.findUncached(url));
    if (known && (known.archived || !known.settings.self_registered)) return;
    const staleMs = known ? Date.now() - (await this.registrations.freshUntil(url)) : Infinity;
    if (staleMs < 0) return;
    if (!known && !this.recent(url)) await this.registrar.count(request);
    try {
      await (this.recent(url) ?? this.begin(url, request));
    } catch (error) {
      const isTransient = error instanceof FetchError ? error.isTransient : error instanceof OverloadedError;
      if (isTransient && staleMs < MAX_STALE_MS) return;
      if (error instanceof FetchError) throw errors.unusableDocument(error.message, error.reason);
      throw error instanceof OAuthError && error.status === 400
        ? errors.unusableDocument(`is refused: ${error.description}`)
        : error;
    }
  }

  private recent(url: string): Promise<void> | undefined {
    const attempt = this.attempts.get(url);
    return attempt && Math.abs(Date.now() - attempt.at) < PAUSE_MS ? attempt.done : undefined;
  }

  private begin(url: string, request: FastifyRequest): Promise<void> {
    const done = this.load(url, request);
    // A copy, as a part of a request's text would keep all of it in memory.
    this.attempts.set(structuredClone(url), { at: Date.now(), done });
    return done;
  }

  private async load(url: string, request: FastifyRequest): Promise<void> {
    const { json, maxAgeMs = 0 } = await fetchDocument(url, { isStrangers: true, maxBytes: MAX_BYTES });
    const { client_id: id, client_secret: secret } = (json ?? {}) as Record<string, unknown>;
    if (id !== url) throw errors.invalidMetadata('client_id must be the URL of the document');
    const metadata = readMetadata(json, this.settings.registration, 'none');
    if (secret !== undefined || metadata.method.startsWith('client_secret'))
      throw errors.invalidMetadata('A public document cannot go with a secret');
    const freshUntil = Date.now() + Math.min(MAX_FRESH_MS, Math.max(MIN_FRESH_MS, maxAgeMs));
    await this.registrar.register(request, url, metadata, { freshUntil });
  }
}
