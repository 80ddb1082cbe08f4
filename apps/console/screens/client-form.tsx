import type { JSX } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import { api, dataOf } from '../api';
import { Check, Field, Fold, Form, Group, wordsOf } from '../components/form';
import { Loaded } from '../components/loaded';
import { UriSlips } from '../components/uri-slips';
import { useAction, useLoading } from '../hooks';
import { text } from '../text';
import { changesIn, textsOf, URI_LISTS, urisIn } from './client-changes';
import type { ClientInput, Draft, SWITCHES, Texts } from './client-changes';

interface Props {
  readonly draft: Draft;
  readonly submit: string;
  readonly onSubmit: (changes: ClientInput) => Promise<unknown>;
}

export function ClientForm({ draft, submit, onSubmit }: Props): JSX.Element {
  const action = useAction();
  const grantTypes = useLoading(() => dataOf(api.GET('/admin/grant-types')));
  return (
    <Loaded from={grantTypes}>
      {({ items }) => (
        <Form action={action} onSubmit={(form) => onSubmit(changesIn(form, draft))}>
          <ClientFields draft={draft} served={items} />
          <div class="buttons end">
            <button class="primary" disabled={action.isBusy}>
              {submit}
            </button>
          </div>
        </Form>
      )}
    </Loaded>
  );
}

/** What this kind of app needs comes first, and follows the grants and scopes as they are typed. */
function ClientFields({ draft, served }: { draft: Draft; served: string[] }): JSX.Element {
  const root = useRef<HTMLDivElement>(null);
  const [{ grants, scope, uris }, setKind] = useState({
    grants: draft.authorized_grant_types ?? [],
    scope: draft.scope ?? [],
    uris: [] as string[],
  });
  const readKind = (): void => {
    const form = new FormData(root.current?.closest('form') ?? undefined);
    setKind({
      grants: form.getAll('authorized_grant_types') as string[],
      scope: wordsOf(form, 'scope'),
      uris: URI_LISTS.flatMap((name) => urisIn(form, name, draft)),
    });
  };
  useLayoutEffect(readKind, [draft]);

  const texts = textsOf(draft);
  const signsIn = scope.includes('openid');
  const redirects =
    grants.includes('authorization_code') ||
    grants.includes('implicit') ||
    texts.web_server_redirect_uri !== '';
  // What a preset leaves open is as the server would have it for such a client.
  const switches: Draft = { openid_client: signsIn, token_per_login: signsIn, ...draft };
  const field = (name: keyof Texts, type?: 'lines' | 'number'): JSX.Element => (
    <Field name={name} type={type} value={texts[name]} label={text.fields[name]} hint={text.hints[name]} />
  );
  const check = (name: (typeof SWITCHES)[number]): JSX.Element => (
    <Check name={name} label={text.fields[name]} hint={text.hints[name]} checked={switches[name]} />
  );
  return (
    <div ref={root} onInput={readKind}>
      <section class="card grid">
        {field('client_name')}
        {draft.client_id === undefined && (
          <Field name="client_id" label={text.fields.client_id} hint={text.hints.client_id} />
        )}
        {field('scope')}
        {field('resource_ids')}
        <div class="wide" hidden={!redirects}>
          {field('web_server_redirect_uri', 'lines')}
          <UriSlips uris={uris} />
        </div>
        {draft.self_registered && (
          <div class="wide">
            {check('fixed_scope')}
            {check('self_registered')}
          </div>
        )}
      </section>
      <Fold title={text.fields.authorized_grant_types} summary={grants.map(grantName).join(', ')}>
        <Group name="authorized_grant_types" label={text.folds.grants}>
          {[...new Set([...served, ...(draft.authorized_grant_types ?? [])])].map((type) => (
            <Check
              key={type}
              name="authorized_grant_types"
              value={type}
              label={grantName(type)}
              checked={draft.authorized_grant_types?.includes(type)}
            />
          ))}
        </Group>
      </Fold>
      <div hidden={!signsIn && !draft.openid_client}>
        <Fold {...text.folds.openId}>
          {field('post_logout_redirect_uris', 'lines')}
          {field('backchannel_logout_uri')}
          {check('openid_client')}
          {check('claims_in_id_token')}
        </Fold>
      </div>
      <div hidden={draft.public}>
        <Fold {...text.folds.keys}>
          {field('jwks_uri')}
          {field('jwks', 'lines')}
        </Fold>
      </div>
      <Fold {...text.folds.tokens}>
        {field('access_token_validity', 'number')}
        {field('refresh_token_validity', 'number')}
        <Field
          name="access_token_format"
          choices={text.formats}
          value={draft.access_token_format ?? ''}
          label={text.fields.access_token_format}
          hint={text.hints.access_token_format}
        />
        {field('authorities')}
        {check('token_per_login')}
        {check('rotate_refresh_tokens')}
        {check('resource_indicators')}
      </Fold>
      <Fold {...text.folds.more}>
        {field('autoapprove')}
        {field('additional_information', 'lines')}
        {check('trusted')}
        {check('require_pkce')}
        {check('exact_redirect')}
        {check('standard_errors')}
      </Fold>
    </div>
  );
}

export function grantName(type: string): string {
  return type.replace('urn:ietf:params:oauth:grant-type:', '');
}
