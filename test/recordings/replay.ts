import { recording } from '../support/helpers';
import { formOf } from '../support/http';
import type { TestServer } from '../support/server';
import { recordedUser, resetRows } from '../support/spring-database';
import { Visitor } from '../support/visitor';
import type { Visit } from '../support/visitor';
import { DIFFERENCES } from './differences';

const TABLES = ['oauth_access_token', 'oauth_refresh_token', 'oauth_code', 'oauth_approvals'];

export const SCENARIOS = ['exchanges', 'exchanges-edge'].flatMap((file) => recording(file).scenarios);

export const isAboutResources = (scenario) =>
  scenario.exchanges.some(({ request }) => request.path.startsWith('/api/'));

export const differencesFor = (scenario, exchange) =>
  DIFFERENCES.filter(({ at }) => at[0] === scenario.name && (at[1] ?? scenario.name) === exchange.name);

export function titleOf(scenario) {
  const names = scenario.exchanges.flatMap((exchange) =>
    differencesFor(scenario, exchange).map(({ name }) => name),
  );
  return names.length === 0 ? scenario.name : `${scenario.name} [differs: ${[...new Set(names)].join('; ')}]`;
}

/** The `{{name}}` placeholders of one scenario. */
class Bindings {
  private readonly values = new Map<string, string>();

  constructor(origin: string) {
    this.values.set('origin', origin);
  }

  fill(value) {
    return JSON.parse(
      JSON.stringify(value ?? null).replace(
        /\{\{(\w+)\}\}/g,
        (whole, name) => this.values.get(name) ?? whole,
      ),
    );
  }

  /** Binds the placeholders that appear for the first time, each to a value that no other has. */
  learn(expected, actual) {
    const name = typeof expected === 'string' && /^\{\{(\w+)\}\}$/.exec(expected)?.[1];
    if (name && !this.values.has(name) && typeof actual === 'string') {
      expect([...this.values.values()]).not.toContain(actual);
      this.values.set(name, actual);
    } else if (expected && typeof expected === 'object') {
      for (const key of Object.keys(expected)) this.learn(expected[key], actual?.[key]);
    }
  }
}

function formsIn({ $ }: Visit) {
  return $('form')
    .toArray()
    .map((form) => ({
      action: form.attribs.action,
      method: form.attribs.method,
      // Deny is ours, besides Spring's fields.
      fields: $(form)
        .find('input, button:not([name=decision])')
        .toArray()
        .map(({ attribs: { name, type, value, checked } }) => ({
          name,
          type,
          value,
          checked: checked === undefined ? undefined : true,
        })),
    }));
}

/** Where Spring has two radio buttons for a scope, we have one ticked box. */
const withBoxes = ({ fields, ...form }, unticked?: string) => ({
  ...form,
  fields: fields
    .filter(({ type, value }) => type !== 'radio' || value === 'true')
    .map((field) =>
      field.type === 'radio'
        ? { ...field, type: 'checkbox', checked: field.name !== unticked || undefined }
        : field,
    ),
});

function bodyOf(answer: Visit, bodyType: string) {
  if (bodyType === 'html-form') return { forms: formsIn(answer) };
  if (bodyType === 'html-error')
    return { error: answer.$('#error').text(), error_description: answer.$('#error-description').text() };
  return bodyType === 'json' ? answer.body : answer.text || null;
}

function redirectOf({ location }: Visit) {
  const url = new URL(location);
  const parameters = (text: string) => Object.fromEntries(new URLSearchParams(text.slice(1)));
  return { base: url.origin + url.pathname, query: parameters(url.search), fragment: parameters(url.hash) };
}

/** Evens out what moves with the clock or comes from a hash table's order. */
function comparable(fields, recordedFields, isStored: boolean) {
  if (!fields || typeof fields !== 'object') return fields;
  const result = { ...fields };
  for (const list of ['authorities', 'aud']) if (result[list]) result[list] = [...result[list]].sort();
  const [seconds, recordedSeconds] = [Number(result.expires_in), Number(recordedFields?.expires_in)];
  // A stored token has aged since the recording; a new one has its whole validity.
  if (isStored ? seconds > 0 && seconds <= recordedSeconds : Math.abs(seconds - recordedSeconds) <= 30)
    result.expires_in = recordedFields.expires_in;
  return result;
}

function checkResponse(
  answer: Visit,
  { request, response, timeDependent },
  bindings: Bindings,
  issuer: string,
) {
  expect(answer.status).toBe(response.status);
  expect(answer.headers.get('www-authenticate') ?? undefined).toBe(response.headers['www-authenticate']);
  if (!request.path.startsWith('/api/') || response.status !== 200)
    expect(answer.headers.get('cache-control')).toBe('no-store');

  if (response.bodyType === 'container-error-page') {
    const error = request.path === '/oauth/authorize' ? answer.$('#error').text() : answer.body.error;
    expect(error).toBe(
      { 400: 'invalid_request', 401: 'invalid_client', 403: 'access_denied' }[response.status],
    );
    return;
  }
  const actual = {
    body: bodyOf(answer, response.bodyType),
    redirect: response.redirect && redirectOf(answer),
  };
  const isStored =
    typeof response.body?.access_token === 'string' && !response.body.access_token.startsWith('{{');
  bindings.learn({ body: response.body, redirect: response.redirect }, actual);
  const expected = bindings.fill(response);
  if (response.bodyType === 'html-form')
    expected.body.forms = expected.body.forms.map((form) => withBoxes(form, response.unticked));
  if (timeDependent.includes('body.exp') && expected.body.exp && request.form.token.startsWith('{{')) {
    expected.body.exp = expect.closeTo(Date.now() / 1000 + 946_080_000, -2);
  }
  expect(comparable(actual.body, expected.body, isStored)).toEqual(
    comparable(expected.body, expected.body, false),
  );
  if (!expected.redirect) return;
  const part = Object.keys(expected.redirect.fragment).length > 0 ? 'fragment' : 'query';
  // RFC 9207.
  if (!expected.redirect.base.startsWith(issuer)) expected.redirect[part].iss = issuer;
  expect({
    ...actual.redirect,
    fragment: comparable(actual.redirect.fragment, expected.redirect.fragment, false),
  }).toEqual(expected.redirect);
}

/** Sends a recorded scenario's requests, and expects Spring's answers or the differences listed for them. */
export async function replay(server: TestServer, scenario, resourceServerUrl?: string) {
  await resetRows(server.database);
  const bindings = new Bindings(server.url);
  const visitors = new Map<string | undefined, Visitor>();
  const rowCounts = async () => {
    const counts: number[] = [];
    for (const table of TABLES) counts.push(await server.database.count(table));
    return counts;
  };

  for (const recorded of scenario.exchanges) {
    const exchange = differencesFor(scenario, recorded).reduce(
      (changed, { instead }) => ({ ...changed, ...instead(changed) }),
      recorded,
    );
    const { method, path, headers, query, form, rawBody, loggedInAs } = bindings.fill(exchange.request);
    if (!visitors.has(loggedInAs))
      visitors.set(
        loggedInAs,
        loggedInAs ? await new Visitor(server.url).signIn(recordedUser(loggedInAs)) : new Visitor(server.url),
      );

    const before = await rowCounts();
    const url =
      (path.startsWith('/api/') ? resourceServerUrl : server.url) + path + (query ? `?${formOf(query)}` : '');
    const answer = await visitors
      .get(loggedInAs)!
      .request(url, { method, headers, body: rawBody ?? (form && formOf(form).toString()) });
    checkResponse(answer, exchange, bindings, server.url);
    const changes = (await rowCounts()).map((count, index) => [TABLES[index], count - before[index]]);
    expect(Object.fromEntries(changes.filter(([, change]) => change !== 0))).toEqual(exchange.rowCountChange);
  }
}
