import { Injectable } from '@nestjs/common';
import type { OpenAPIObject } from '@nestjs/swagger';
import { Issuer } from '@perennial/platform/config';
import type { Description } from '../core/description';
import { OAuthServer } from '../core/feature';
import { servedPaths, successStatus } from '../core/json-endpoint';
import { jsonResponses, PAGE_RESPONSES, requestOf } from './operation';
import type { Operation } from './operation';

interface Entry {
  readonly path: string;
  /** What its operations are named after. */
  readonly name: string;
  readonly methods: readonly string[];
  readonly description: Description;
  readonly responses: Operation['responses'];
}

/** This front's part of the OpenAPI document, made from the installed routes. Nest's scanner cannot see those. */
@Injectable()
export class OpenApiPaths {
  constructor(
    private readonly server: OAuthServer,
    private readonly issuer: Issuer,
  ) {}

  describe(): OpenAPIObject['paths'] {
    const ids = new Set<string>();
    const operationsOf = ({ name, methods, description, responses }: Entry): [string, Operation][] =>
      methods.map((method) => [
        method.toLowerCase(),
        {
          operationId: claimId(ids, method.toLowerCase() + name.replace(/\W+/g, '_')),
          ...requestOf(method, description, this.server.apiAdditions.of(description)),
          responses,
        },
      ]);
    return Object.fromEntries(
      [...this.endpoints(), ...this.pages()].map((entry) => [
        entry.path,
        Object.fromEntries(operationsOf(entry)),
      ]),
    );
  }

  private endpoints(): Entry[] {
    return [...this.server.endpoints].flatMap(([name, route]) => {
      const { description } = route;
      if (!description) return [];
      // A GET implies it.
      const methods = route.methods.filter((method) => method !== 'HEAD');
      const responses = jsonResponses(
        description,
        this.server.apiAdditions.of(description),
        successStatus(route),
      );
      return servedPaths(this.issuer.path, name, route).map((path) => ({
        path,
        name,
        methods,
        description,
        responses,
      }));
    });
  }

  private pages(): Entry[] {
    return [...this.server.pages].flatMap(([name, { description }]) =>
      description
        ? {
            path: this.issuer.path + name,
            name,
            methods: ['GET', 'POST'],
            description,
            responses: PAGE_RESPONSES,
          }
        : [],
    );
  }
}

/** Ids must be unique, but an alias may differ from a route in its punctuation alone. */
function claimId(taken: Set<string>, wanted: string): string {
  let id = wanted;
  for (let count = 2; taken.has(id); count++) id = `${wanted}_${count}`;
  taken.add(id);
  return id;
}
