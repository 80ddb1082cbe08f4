import type { JSX } from 'preact';
import type { Schemas } from '../api';
import { useClientName } from '../client-names';
import { DialogButton } from '../components/dialog';
import { ClientLink } from '../components/links';
import { ManagedWarning } from '../components/managed-warning';
import { Tags } from '../components/values';
import { link } from '../route';
import { text } from '../text';
import { GiveSecretButton, patchClient, RotateButton } from './clients/client-secret';
import type { Target } from './clients/client-secret';

type Finding = Schemas['ClientFinding'];

function PatchButton(
  props: Target & { label: string; detail: string; body: Schemas['ClientInput'] },
): JSX.Element {
  const { name } = useClientName(props.id);
  return (
    <DialogButton
      label={props.label}
      title={text.labelled(name, props.label)}
      done={text.labelled(name, text.saved)}
      onSubmit={() => patchClient(props, props.body)}
    >
      <ManagedWarning managed={props.managed} />
      <p>{props.detail}</p>
    </DialogButton>
  );
}

/** A cure holds only for the client as it was found. Any other warning needs a decision, and leads to the client's form. */
function Cures({ client_id: id, code, etag, items, managed }: Finding): JSX.Element {
  const target = { id, managed, header: { 'If-Match': etag } };
  const { cures } = text;
  const edit = (
    <a class="button" href={link('client', { id })}>
      {text.edit}
    </a>
  );
  switch (code) {
    case 'empty_secret':
      return (
        <>
          <GiveSecretButton {...target} />
          {/* The items are grants that PKCE would leave open. */}
          {items ? (
            edit
          ) : (
            <PatchButton
              {...target}
              label={text.fields.require_pkce}
              detail={cures.pkce}
              body={{ require_pkce: true }}
            />
          )}
        </>
      );
    case 'plain_secret':
    case 'weak_secret_hash':
    case 'unknown_secret_format':
      return <RotateButton {...target} />;
    case 'endless_admin_tokens':
      return (
        <PatchButton
          {...target}
          label={cures.anHour}
          detail={cures.newTokens}
          body={{ access_token_validity: 3600 }}
        />
      );
    case 'admin_without_audience':
      return (
        <PatchButton
          {...target}
          label={cures.adminAudience}
          detail={cures.newTokens}
          body={{ resource_ids: ['perennial-admin-api'] }}
        />
      );
    default:
      return edit;
  }
}

function Message({ code, message, items }: Finding): JSX.Element {
  const translated = text.findings[code === 'empty_secret' && items ? 'open_grants' : code];
  return (
    <div>
      {translated ? (
        <>
          {translated} {items && <Tags items={items} />}
        </>
      ) : (
        message
      )}
    </div>
  );
}

export function Warnings({ warnings, warning_count }: Schemas['Overview']): JSX.Element {
  return (
    <section class="card">
      <h2>{text.warnings(warning_count)}</h2>
      {warnings.length === 0 && <p class="placeholder">{text.noWarnings}</p>}
      <ul class="warnings">
        {warnings.map((finding) => (
          <li key={finding.client_id + finding.code}>
            <ClientLink id={finding.client_id} />
            <Message {...finding} />
            <div class="buttons">
              <Cures {...finding} />
            </div>
          </li>
        ))}
      </ul>
      {warning_count > warnings.length && <small>{text.moreWarnings(warning_count - warnings.length)}</small>}
    </section>
  );
}
