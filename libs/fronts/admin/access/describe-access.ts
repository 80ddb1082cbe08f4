import type { OpenAPIObject } from '@nestjs/swagger';
import { fullScopesFor } from './route-scopes';

/** Where `@Operation` leaves a route's narrow scopes, as it does not know the method. */
export const OPEN_TO = 'x-open-to';

interface DescribedOperation {
  [OPEN_TO]?: readonly string[];
  description?: string;
  security?: Record<string, string[]>[];
}

/** Says for each admin route which scopes get in. Any one of them is enough. */
export function describeAccess({ paths }: OpenAPIObject): void {
  for (const methods of Object.values(paths))
    for (const [method, operation] of Object.entries(methods as Record<string, DescribedOperation>)) {
      const scopes = [...fullScopesFor(method), ...(operation[OPEN_TO] ?? [])];
      delete operation[OPEN_TO];
      operation.description = `Needs the scope ${scopes.map((name) => `\`${name}\``).join(' or ')}.`;
      operation.security = [...scopes.map((name) => ({ oauth2: [name] })), { bearer: [] }];
    }
}
