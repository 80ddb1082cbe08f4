import { Injectable } from '@nestjs/common';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { Challenges } from '@perennial/domain/users';
import { Browser } from '../../pages/browser';
import type { Page } from '../../pages/page';

/** The pages' script gets its challenge here, and a new one while a page stays open. */
@Injectable()
export class ChallengePage implements Page {
  constructor(
    private readonly challenges: Challenges,
    private readonly browser: Browser,
  ) {}

  async show(request: FastifyRequest, reply: FastifyReply): Promise<FastifyReply> {
    return reply.send({ challenge: await this.challenges.issue(this.browser.idOf(request, reply)) });
  }
}
