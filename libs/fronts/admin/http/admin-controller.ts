import {
  applyDecorators,
  Controller,
  createParamDecorator,
  HttpCode,
  UseFilters,
  UseGuards,
  UseInterceptors,
  UsePipes,
} from '@nestjs/common';
import type { ExecutionContext, Type } from '@nestjs/common';
import { RouteConfig } from '@nestjs/platform-fastify';
import {
  ApiExtension,
  ApiExtraModels,
  ApiOperation,
  ApiResponse,
  ApiTags,
  getSchemaPath,
} from '@nestjs/swagger';
import type { Actor } from '@perennial/domain/events';
import { AdminGuard } from '../access/admin.guard';
import type { AdminRequest } from '../access/admin.guard';
import { OPEN_TO } from '../access/describe-access';
import type { GuardedRouteConfig } from '../access/route-scopes';
import { JsonInterceptor } from './json-body';
import type { AdminRouteConfig } from './json-body';
import { ProblemDetails } from './problem';
import { ProblemFilter } from './problem.filter';
import { ValidationPipe } from './validation';

const FAILURES = {
  400: 'The input is invalid; errors names the fields',
  401: 'No valid bearer token',
  403: 'The token lacks the admin scope that this needs, or this is beyond its narrow scope',
  404: 'Not found',
  409: 'Conflicts with what is stored',
  412: 'If-Match does not name the current ETag',
  503: 'The database is unavailable; try again',
};
const HEADERS = {
  ETag: 'For If-Match',
  Location: 'Where it can be read',
};
type Failure = keyof typeof FAILURES;

function failures(statuses: Failure[]): (ClassDecorator & MethodDecorator)[] {
  const content = { 'application/problem+json': { schema: { $ref: getSchemaPath(ProblemDetails) } } };
  return statuses.map((status) => ApiResponse({ status, description: FAILURES[status], content }));
}

/** A controller under `/admin`: guarded, validated, documented, and answering errors as RFC 9457. */
export function AdminController(path: string): ClassDecorator {
  return applyDecorators(
    Controller(`admin/${path}`),
    UseGuards(AdminGuard),
    UseInterceptors(JsonInterceptor),
    UsePipes(new ValidationPipe()),
    UseFilters(ProblemFilter),
    ApiTags(path),
    ApiExtraModels(ProblemDetails),
    ...failures([400, 401, 403, 503]),
  );
}

interface OperationOptions {
  /** Without one, the answer is 204. */
  readonly returns?: Type;
  readonly status?: number;
  readonly fails?: Failure[];
  readonly bodyLimit?: number;
  readonly readsOwnBody?: boolean;
  /** Of a success. */
  readonly headers?: (keyof typeof HEADERS)[];
  /** The narrow admin scopes that get in too. The handler holds their `Actor` to its limits. */
  readonly openTo?: readonly string[];
}

/** Every admin route has one. */
export function Operation(summary: string, options: OperationOptions = {}): MethodDecorator {
  const { returns, status = returns ? 200 : 204, fails = [], bodyLimit = 64 * 1024, openTo = [] } = options;
  const config: AdminRouteConfig & GuardedRouteConfig = {
    adminBodyLimit: bodyLimit,
    adminOpenTo: openTo,
    readsOwnBody: options.readsOwnBody,
  };
  const headers =
    options.headers &&
    Object.fromEntries(
      options.headers.map((name) => [name, { description: HEADERS[name], schema: { type: 'string' } }]),
    );
  return applyDecorators(
    HttpCode(status),
    RouteConfig(config),
    ApiOperation({ summary }),
    ApiExtension(OPEN_TO, openTo),
    ApiResponse({ status, description: 'Success', type: returns, headers }),
    ...failures(fails),
  );
}

export const CurrentActor: () => ParameterDecorator = createParamDecorator(
  (_: unknown, context: ExecutionContext): Actor => context.switchToHttp().getRequest<AdminRequest>().actor,
);
