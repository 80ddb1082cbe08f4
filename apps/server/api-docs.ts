import type { INestApplication } from '@nestjs/common';
import { DocumentBuilder, SwaggerModule } from '@nestjs/swagger';
import type { OpenAPIObject } from '@nestjs/swagger';
import { AdminModule, describeAccess, fileSchemaOf, SCHEMA_PATH } from '@perennial/fronts/admin';
import { OpenApiPaths } from '@perennial/fronts/oauth';
import {
  ADMIN_READ_SCOPE,
  ADMIN_SCOPE,
  CLIENTS_SCOPE,
  METRICS_SCOPE,
  USERS_SCOPE,
} from '@perennial/domain/clients';
import type { Issuer } from '@perennial/platform/config';
import { packageVersion } from './package-version';

/** The console's types are generated from this part, which needs no running server. */
export function adminApiDocument(app: INestApplication, path = ''): OpenAPIObject {
  const scopes = {
    [ADMIN_SCOPE]: 'Read and change',
    [ADMIN_READ_SCOPE]: 'Read',
    [USERS_SCOPE]: 'Read users, and change those who are no admins',
    [CLIENTS_SCOPE]: 'Read clients, and change those that are no admins',
    [METRICS_SCOPE]: 'Read metrics',
  };
  const description = new DocumentBuilder()
    .setTitle('Perennial API')
    .setDescription('Each route under /admin says which scope it needs. Errors there are RFC 9457.')
    .setVersion(packageVersion())
    .addBearerAuth({ type: 'http', scheme: 'bearer', bearerFormat: 'opaque' })
    .addBasicAuth({ type: 'http', scheme: 'basic' }, 'client')
    .addOAuth2({ type: 'oauth2', flows: { clientCredentials: { tokenUrl: `${path}/oauth/token`, scopes } } })
    .build();
  const document = SwaggerModule.createDocument(app, description, { include: [AdminModule] });
  describeAccess(document);
  return document;
}

function wholeDocument(app: INestApplication, path: string): OpenAPIObject {
  const document = adminApiDocument(app, path);
  return { ...document, paths: { ...document.paths, ...app.get(OpenApiPaths).describe() } };
}

/** Swagger UI at `/docs`, the OpenAPI document at `/docs-json` and the schema of `apply`, each built when first asked for. */
export function serveApiDocs(app: INestApplication, { path }: Issuer): void {
  const document = (): OpenAPIObject => wholeDocument(app, path);
  let schema: object | undefined;
  app
    .getHttpAdapter()
    .get(path + SCHEMA_PATH, () => Promise.resolve((schema ??= fileSchemaOf(adminApiDocument(app, path)))));
  // Without the validator, Swagger UI asks no outside host for anything.
  SwaggerModule.setup(`${path}/docs`, app, document, {
    customSiteTitle: 'Perennial API',
    raw: ['json'],
    swaggerOptions: { validatorUrl: null },
  });
}
