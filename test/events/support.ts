import { text } from 'node:stream/consumers';
import { Webhook } from 'standardwebhooks';
import { ADMIN } from '../support/api';
import type { Api } from '../support/api';
import { isMysql } from '../support/database';
import type { TestDatabase } from '../support/database';
import { bearer, formOf, send } from '../support/http';
import { stubServer } from '../support/stub-server';

export const DAY = 86_400;
export const BEHIND_PROXY = { PERENNIAL_TRUST_PROXY: '127.0.0.1' };
export const from = (address: string) => ({ 'x-forwarded-for': address });

/** Oldest first. */
export const eventsOf = async (server: Api, filter: Record<string, string> = {}) =>
  (await server.listAll(`/events?${formOf(filter)}`)).reverse();

export const typesOf = async (server: Api, filter: Record<string, string>) =>
  (await eventsOf(server, filter)).map(({ type }) => type).filter((type) => type !== 'admin_change');

/** By type, over all days. */
export async function totalsOf(server: Api, filter: Record<string, string> = {}) {
  const totals: Record<string, number> = {};
  for (const { type, count } of (await server.admin('GET', `/events/counts?${formOf(filter)}`)).body.items)
    totals[type] = (totals[type] ?? 0) + count;
  return totals;
}

export async function metricOf(server: Api, name: string) {
  const { access_token } = (await server.token(ADMIN)).body;
  const metrics = await send(`${server.url}/metrics`, { headers: bearer(access_token) });
  return Number(new RegExp(`^${name} (\\d+)`, 'm').exec(metrics.text)[1]);
}

/** Has the database refuse the events for which a condition on `NEW` holds. Gives what ends that. */
export async function refuseEvents(database: TestDatabase, condition: string) {
  const body = isMysql
    ? `IF ${condition} THEN SIGNAL SQLSTATE '45000'; END IF`
    : `WHEN ${condition} BEGIN SELECT RAISE(ABORT, 'refused'); END`;
  await database.script(`CREATE TRIGGER refuse BEFORE INSERT ON perennial_events FOR EACH ROW ${body}`);
  return () => database.script('DROP TRIGGER refuse');
}

/** A webhook's other end. With the status 0 it never answers. */
export async function receiver(status = 204) {
  const state = { status, requests: [] as { url: string; headers: any; body: string; status: number }[] };
  const origin = await stubServer(async (request, response) => {
    const body = await text(request);
    state.requests.push({ url: request.url, headers: request.headers, body, status: state.status });
    if (state.status !== 0) response.writeHead(state.status, { location: '/elsewhere' }).end();
  });
  /** Throws for one that is not signed with this secret. */
  const taken = (secret: string): any[] =>
    state.requests
      .filter((request) => request.status === 204)
      .map(({ body, headers }) => new Webhook(secret).verify(body, headers));
  return Object.assign(state, { origin, url: `${origin}/hook/s3cret-path`, taken });
}

export async function addWebhook(server: Api, input: object) {
  const { status, body } = await server.admin('POST', '/webhooks', input);
  expect({ status, detail: body.detail }).toEqual({ status: 201 });
  return { ...body, path: `/webhooks/${body.id}` };
}
