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
  ApiBearerAuth,
  ApiExtraModels,
  ApiOAuth2,
  ApiOperation,
  ApiResponse,
  ApiTags,
  getSchemaPath,
} from '@nestjs/swagger';
import { ADMIN_SCOPE } from '@perennial/domain/clients';
import type { Actor } from '@perennial/domain/events';
import { AdminGuard } from '../access/admin.guard';
import type { AdminRequest } from '../access/admin.guard';
import { JsonInterceptor } from './json-body';
import type { AdminRouteConfig } from './json-body';
import { ProblemDetails } from './problem';
import { ProblemFilter } from './problem.filter';
import { ValidationPipe } from './validation';

const FAILURES = {
  400: 'The input is invalid; errors names the fields',
  401: 'No valid bearer token',
  403: 'The token lacks the admin scope that this needs',
  404: 'Not found',
  409: 'Conflicts with what is stored',
  412: 'If-Match does not name the current ETag',
  503: 'The database is unavailable; try again',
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
    ApiBearerAuth(),
    ApiOAuth2([ADMIN_SCOPE]),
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
}

/** Every admin route has one. */
export function Operation(
  summary: string,
  { returns, status = returns ? 200 : 204, fails = [], bodyLimit = 64 * 1024 }: OperationOptions = {},
): MethodDecorator {
  const config: AdminRouteConfig = { adminBodyLimit: bodyLimit };
  return applyDecorators(
    HttpCode(status),
    RouteConfig(config),
    ApiOperation({ summary }),
    ApiResponse({ status, description: 'Success', type: returns }),
    ...failures(fails),
  );
}

export const CurrentActor: () => ParameterDecorator = createParamDecorator(
  (_: unknown, context: ExecutionContext): Actor => {
    const request = context.switchToHttp().getRequest<AdminRequest>();
    const { clientId, userName } = request.user;
    return { clientId, userName, confirm: () => request.confirmAdmin() };
  },
);
