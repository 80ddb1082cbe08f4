import type { Redis as Client } from 'ioredis';
import { within } from './connect';
import { ifAllowed } from './redis-error';

type Question = (client: Client) => Promise<boolean>;

/** Ways to ask whether a server is a replica. An ACL may deny ROLE and INFO, and HELLO is new in Redis 6. */
const QUESTIONS: readonly Question[] = [
  async (client) => (await client.role())[0] !== 'master',
  async (client) => /^role:(slave|replica)/m.test(await client.info('replication')),
  async (client) => ((await client.call('HELLO', 2)) as unknown[]).includes('replica'),
];

/** So that a denied command is not sent each second, to fill the server's ACL log. */
const remainingQuestions = new WeakMap<Client, Question[]>();

/** False too if the server will not say. */
export async function isReplica(client: Client, timeoutMs: number): Promise<boolean> {
  const questions = remainingQuestions.get(client) ?? [...QUESTIONS];
  remainingQuestions.set(client, questions);
  for (; questions[0]; questions.shift()) {
    const answer = await within(timeoutMs, ifAllowed(questions[0](client)));
    if (answer !== undefined) return answer;
  }
  return false;
}
