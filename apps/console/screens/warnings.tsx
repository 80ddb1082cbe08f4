import type { JSX } from 'preact';
import { api, dataOf } from '../api';
import type { Schemas } from '../api';
import { DialogButton } from '../components/dialog';
import { ClientLink } from '../components/values';
import { link } from '../route';
import { text } from '../text';

type Client = Schemas['ClientWithSecret'];

interface Cure {
  readonly label: string;
  readonly detail: string;
  readonly apply: (id: string) => Promise<Client>;
}

const patch =
  (body: Schemas['ClientInput']): Cure['apply'] =>
  (id) =>
    dataOf(api.PATCH('/admin/clients/{id}', { params: { path: { id } }, body }));

const ROTATE: Cure = {
  label: text.rotate,
  detail: text.cures.rotate,
  apply: (id) => dataOf(api.POST('/admin/clients/{id}/secret', { params: { path: { id } }, body: {} })),
};

/** By code. Any other warning needs a decision, and leads to the client's form. */
const CURES: Partial<Record<string, Cure[]>> = {
  empty_secret: [
    { label: text.giveSecret, detail: text.giveSecretDetail, apply: patch({ public: false }) },
    { label: text.fields.require_pkce, detail: text.cures.pkce, apply: patch({ require_pkce: true }) },
  ],
  plain_secret: [ROTATE],
  weak_secret_hash: [ROTATE],
  unknown_secret_format: [ROTATE],
  endless_admin_tokens: [
    { label: text.cures.anHour, detail: text.cures.newTokens, apply: patch({ access_token_validity: 3600 }) },
  ],
  admin_without_audience: [
    {
      label: text.cures.adminAudience,
      detail: text.cures.newTokens,
      apply: patch({ resource_ids: ['perennial-admin-api'] }),
    },
  ],
};

export function Warnings({
  warnings,
  warning_count,
  onCured,
}: Schemas['Overview'] & { onCured: (client: Client) => void }): JSX.Element {
  return (
    <section class="card">
      <h2>{text.warnings(warning_count)}</h2>
      {warnings.length === 0 && <p class="placeholder">{text.noWarnings}</p>}
      <ul class="warnings">
        {warnings.map(({ client_id: id, code, message }) => (
          <li key={id + code}>
            <ClientLink id={id} /> {text.findings[code] ?? message}
            {text.findings[code] && <small>{/: (".*")\.$/s.exec(message)?.[1]}</small>}
            <div class="buttons">
              {CURES[code]?.map(({ label, detail, apply }) => (
                <DialogButton
                  key={label}
                  label={label}
                  title={text.labelled(id, label)}
                  onSubmit={() => apply(id).then(onCured)}
                >
                  <p>{detail}</p>
                </DialogButton>
              )) ?? (
                <a class="button" href={link('client', { id })}>
                  {text.edit}
                </a>
              )}
            </div>
          </li>
        ))}
      </ul>
    </section>
  );
}
