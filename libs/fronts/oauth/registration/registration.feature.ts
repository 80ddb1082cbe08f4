import { Injectable } from '@nestjs/common';
import type { OnModuleInit } from '@nestjs/common';
import { ADMIN_RESOURCE, isAdminScope } from '@perennial/domain/clients';
import { isDocumentUrl, Registrations } from '@perennial/domain/registrations';
import { SettingError, Settings } from '@perennial/platform/config';
import { Log } from '@perennial/platform/observability';
import type { Feature, OAuthServer } from '../core/feature';
import { MetadataDocuments } from './metadata-documents';
import { Registrar } from './registrar';
import { RegistrationEndpoint } from './registration.endpoint';
import { OPEN_REGISTRATION, REGISTRATION_BY_TOKEN } from './registration.openapi';

const PATH = '/oauth/register';

/** Clients that register themselves. Those that have done so go on being served when it is turned off. */
@Injectable()
export class RegistrationFeature implements Feature, OnModuleInit {
  static readonly providers = [MetadataDocuments, Registrar, RegistrationEndpoint];

  constructor(
    private readonly endpoint: RegistrationEndpoint,
    private readonly documents: MetadataDocuments,
    private readonly registrations: Registrations,
    private readonly settings: Settings,
    private readonly log: Log,
  ) {}

  install({ endpoints, clientArrival, tokenAnswer, metadata }: OAuthServer): void {
    const { mode, scopes } = this.settings.registration;
    tokenAnswer.add('keep the client', ({ client }) =>
      client.settings.self_registered ? this.registrations.keep(client).then(() => ({})) : {},
    );
    if (mode === 'off') return;
    endpoints.set(PATH, {
      endpoint: this.endpoint,
      description: mode === 'open' ? OPEN_REGISTRATION : REGISTRATION_BY_TOKEN,
      methods: ['POST'],
      status: 201,
      readsOwnBody: true,
      cors: 'anyone',
    });
    metadata.add('registration', (issuer) => ({
      registration_endpoint: issuer + PATH,
      scopes_supported: scopes,
    }));
    // A document comes with no token from an admin.
    if (mode !== 'open') return;
    clientArrival.add('metadata document', (id, request) =>
      isDocumentUrl(id) ? this.documents.keepFresh(id, request) : undefined,
    );
    metadata.add('metadata documents', () => ({ client_id_metadata_document_supported: true }));
  }

  /** Not in `install`: after an error there, Nest leaves no way to close the database. */
  onModuleInit(): void {
    const { mode, scopes, resources } = this.settings.registration;
    if (scopes.some(isAdminScope))
      throw new SettingError('PERENNIAL_REGISTRATION_SCOPES', 'must not have an admin scope');
    if (resources.includes(ADMIN_RESOURCE))
      throw new SettingError('PERENNIAL_REGISTRATION_RESOURCES', 'must not have the admin API');
    if (mode !== 'off' && (scopes.length === 0 || resources.length === 0))
      this.log.warn(
        'No client can register without PERENNIAL_REGISTRATION_SCOPES and PERENNIAL_REGISTRATION_RESOURCES',
      );
  }
}
