import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { api, dataOf } from '../api';
import type { Schemas } from '../api';
import { SecretPanel } from '../components/secret-panel';
import { UriSlips } from '../components/uri-slips';
import { link, navigate } from '../route';
import { text } from '../text';
import { ClientForm } from './client-form';
import { URI_LISTS } from './client-changes';
import type { ClientInput, Draft } from './client-changes';

type Preset = keyof typeof text.presets;

const COMMON: Draft = {
  scope: ['read'],
  exact_redirect: true,
  standard_errors: true,
  resource_indicators: true,
};
const PUBLIC: Draft = {
  ...COMMON,
  public: true,
  require_pkce: true,
  token_per_login: true,
  rotate_refresh_tokens: true,
  access_token_validity: 3600,
};
const BROWSER_GRANTS = ['authorization_code', 'refresh_token'];
const PRESETS: Record<Preset, Draft> = {
  signIn: {
    ...COMMON,
    scope: ['openid', 'profile', 'email'],
    authorized_grant_types: BROWSER_GRANTS,
    token_per_login: true,
    openid_client: true,
    claims_in_id_token: true,
  },
  web: { ...COMMON, authorized_grant_types: BROWSER_GRANTS },
  app: { ...PUBLIC, authorized_grant_types: BROWSER_GRANTS },
  device: {
    ...PUBLIC,
    authorized_grant_types: ['urn:ietf:params:oauth:grant-type:device_code', 'refresh_token'],
  },
  service: { ...COMMON, authorized_grant_types: ['client_credentials'] },
};

export function RegisterScreen(): JSX.Element {
  const [preset, setPreset] = useState<Preset>('web');
  const [created, setCreated] = useState<Schemas['ClientWithSecret']>();
  const register = async (changes: ClientInput): Promise<void> => {
    const client = await dataOf(api.POST('/admin/clients', { body: { ...PRESETS[preset], ...changes } }));
    if (client.client_secret === undefined) navigate('client', { id: client.client_id });
    else setCreated(client);
  };
  if (created) {
    return (
      <>
        <h1>{text.registered}</h1>
        <SecretPanel client={created} />
        <UriSlips uris={URI_LISTS.flatMap((name) => created[name])} />
        <div class="buttons end">
          <a class="button primary" href={link('client', { id: created.client_id })}>
            {text.secretSaved}
          </a>
        </div>
      </>
    );
  }
  return (
    <>
      <h1>{text.register}</h1>
      <div class="presets" role="radiogroup" aria-label={text.kindOfApp}>
        {(Object.keys(PRESETS) as Preset[]).map((name) => (
          <label key={name} class="card check">
            <input type="radio" name="preset" checked={name === preset} onChange={() => setPreset(name)} />
            <span>
              <b>{text.presets[name][0]}</b>
              <small>{text.presets[name][1]}</small>
            </span>
          </label>
        ))}
      </div>
      <ClientForm draft={PRESETS[preset]} submit={text.registerButton} onSubmit={register} />
    </>
  );
}
