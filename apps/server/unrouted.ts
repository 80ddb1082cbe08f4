import { Catch } from '@nestjs/common';
import type { ArgumentsHost, ExceptionFilter, INestApplication } from '@nestjs/common';
import type { FastifyError, FastifyReply, FastifyRequest } from 'fastify';
import { ProblemFilter, toProblem } from '@perennial/fronts/admin';
import { ErrorPage, wantsPage } from '@perennial/fronts/oauth';
import { Issuer } from '@perennial/platform/config';

/** Answers what no front has: a browser with a page, and a program with JSON. */
@Catch()
export class Unrouted implements ExceptionFilter {
  private readonly problems: ProblemFilter;
  private readonly errorPage: ErrorPage;
  private readonly issuer: Issuer;

  constructor(app: INestApplication) {
    this.problems = app.get(ProblemFilter);
    this.errorPage = app.get(ErrorPage);
    this.issuer = app.get(Issuer);
  }

  catch(error: unknown, host: ArgumentsHost): void {
    const http = host.switchToHttp();
    this.send(error, http.getRequest(), http.getResponse());
  }

  send(error: unknown, request: FastifyRequest, reply: FastifyReply): void {
    const status = this.isForPerson(request) ? toProblem(error)?.status : undefined;
    if (status === 404) this.errorPage.showUnknown(request, reply);
    else if (status === 502 || status === 504) this.errorPage.showOutage(status, request, reply);
    else this.problems.send(error, request, reply);
  }

  /** For a URL that the router cannot read. Programs get what Fastify would send. */
  refuseUrl(
    { statusCode = 400, code, message }: FastifyError,
    request: FastifyRequest,
    reply: FastifyReply,
  ): void {
    if (this.isForPerson(request)) this.errorPage.showUnknown(request, reply);
    else reply.code(statusCode).send({ error: 'Bad Request', code, message, statusCode });
  }

  private isForPerson(request: FastifyRequest): boolean {
    return wantsPage(request) && !request.url.startsWith(`${this.issuer.path}/admin/`);
  }
}
