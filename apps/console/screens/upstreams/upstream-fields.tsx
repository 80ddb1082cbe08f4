import type { JSX } from 'preact';
import { tidy } from '@perennial/formats/typed-text';
import { Copyable } from '../../components/copyable';
import { Field, Fold, Radios } from '../../components/fields';
import { useValue } from '../../components/form';
import { Notice } from '../../components/notice';
import { baseUrl } from '../../session';
import { text } from '../../text';
import type { Draft, Kind } from './presets';
import { valuesOf } from './upstream-changes';

interface Props {
  readonly kind: Kind;
  readonly draft: Draft;
  readonly isNew?: boolean;
}

const words = text.upstreams;

function fieldOf(
  draft: Draft,
  name: keyof ReturnType<typeof valuesOf> & keyof typeof words.fields,
): {
  name: string;
  label: string;
  value: string;
} {
  return { name, label: words.fields[name], value: valuesOf(draft)[name] };
}

export function UpstreamFields(props: Props): JSX.Element {
  const { kind, draft } = props;
  return (
    <>
      <Registration {...props} />
      <Admission {...props} />
      {(kind !== 'google' || draft.authorities_claim !== null) && <Groups {...props} />}
      <Fold title={words.more} summary={words.moreSummary}>
        <Field {...fieldOf(draft, 'recheck_seconds')} type="number" hint={words.recheckHint} required />
        <Field {...fieldOf(draft, 'scope')} hint={words.scopeHint} />
        {kind === 'github' ? (
          <Field {...fieldOf(draft, 'issuer')} hint={words.enterpriseHint} required />
        ) : (
          <Field {...fieldOf(draft, 'token_endpoint_auth_method')} choices={words.authMethods} />
        )}
      </Fold>
    </>
  );
}

function Registration({ kind, draft, isNew }: Props): JSX.Element {
  const id = tidy(useValue('id', draft.id));
  const isMoved = useValue('issuer', draft.issuer) !== draft.issuer && !isNew;
  const isOtherApp = useValue('client_id', draft.client_id) !== draft.client_id && !isNew;
  return (
    <fieldset class="card stack">
      <legend>{words.registration}</legend>
      <div class="grid">
        {isNew && <Field {...fieldOf(draft, 'id')} hint={words.idHint} required />}
        <Field {...fieldOf(draft, 'name')} hint={words.nameHint} />
      </div>
      <p>{words.kinds[kind].steps}</p>
      {id ? (
        <Copyable label={words.redirectUri} value={`${baseUrl}/login/upstream/${id}/callback`} />
      ) : (
        <p class="muted">{words.needsId}</p>
      )}
      {isNew && kind === 'entra' && (
        <Field name="tenant" label={words.tenant} hint={words.tenantHint} required />
      )}
      {(isNew ? kind === 'other' : kind !== 'github') && (
        <Field {...fieldOf(draft, 'issuer')} hint={words.issuerHint} required />
      )}
      <div class="grid">
        <Field {...fieldOf(draft, 'client_id')} required />
        <Field
          name="client_secret"
          type="password"
          label={words.fields.client_secret}
          hint={isNew || isMoved ? words.secretHint : words.secretKept}
          required={isNew ?? isMoved}
        />
      </div>
      {isMoved && <Notice tone="warning">{words.movesAway}</Notice>}
      {isOtherApp && kind === 'entra' && <Notice tone="warning">{words.otherApp}</Notice>}
    </fieldset>
  );
}

function Admission({ kind, draft, isNew }: Props): JSX.Element {
  const loaded = valuesOf(draft).admission;
  const isNamed = useValue('admission', loaded) === 'named';
  const { named, anybody, domainsHint } = words.kinds[kind];
  return (
    <fieldset class="card stack">
      <legend>{words.whoGetsIn}</legend>
      <Radios
        name="admission"
        label={words.whoGetsIn}
        value={loaded}
        choices={{ named: [words.named, named], anybody: [words.anybody, anybody] }}
      />
      {isNamed && kind === 'github' && (
        <Field {...fieldOf(draft, 'allowed_organizations')} hint={words.organizationsHint} />
      )}
      {isNamed && (
        <Field {...fieldOf(draft, 'allowed_domains')} hint={domainsHint} required={kind !== 'github'} />
      )}
      {!isNew && <small>{words.narrowing}</small>}
    </fieldset>
  );
}

function Groups({ kind, draft }: Props): JSX.Element {
  return (
    <fieldset class="card stack">
      <legend>{words.groups}</legend>
      {kind !== 'github' && <Field {...fieldOf(draft, 'authorities_claim')} hint={words.claimHint} />}
      <Field
        {...fieldOf(draft, 'authority_mapping')}
        type="lines"
        hint={words.mappingHint(kind === 'github' ? 'acme/ops' : 'ops')}
      />
    </fieldset>
  );
}
