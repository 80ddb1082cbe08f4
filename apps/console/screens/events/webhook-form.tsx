import type { JSX } from 'preact';
import { tidy } from '@perennial/formats/typed-text';
import { api, dataOf, taggedOf } from '../../api';
import type { Schemas } from '../../api';
import { Check, Checks, Field } from '../../components/fields';
import { showSecret } from '../../components/secrets';
import { saveEdits, textOf } from '../../edits';
import type { FieldValues, Submitted } from '../../edits';
import { refresh } from '../../hooks';
import { text } from '../../text';

export type Webhook = Schemas['WebhookView'];

const words = text.webhooks;

/** Not its whole address, which may hold a secret. */
export const nameOf = ({ description, url }: Webhook): string => description ?? new URL(url).host;

export function received(webhook: Schemas['WebhookWithSecret']): void {
  showSecret({
    owner: `webhook:${webhook.id}`,
    title: text.secretOf(nameOf(webhook)),
    label: text.secret,
    value: webhook.secret,
  });
  refresh();
}

export function WebhookFields({
  webhook,
  types,
}: {
  webhook?: Webhook;
  types: Record<string, string>;
}): JSX.Element {
  return (
    <>
      <Field name="url" label={words.url} hint={words.urlHint} value={webhook?.url} required />
      <Field name="description" label={words.description} value={webhook?.description ?? ''} />
      <Checks
        name="types"
        label={text.sections.events}
        hint={words.typesHint}
        value={webhook?.types ?? []}
        choices={types}
      />
      {webhook && (
        <Check name="enabled" label={text.enabled} hint={words.enabledHint} checked={webhook.enabled} />
      )}
    </>
  );
}

function fieldsIn(form: Submitted, current: readonly string[] = []): Required<Schemas['WebhookChange']> {
  return {
    url: tidy(textOf(form, 'url')),
    description: textOf(form, 'description').trim() || null,
    types: [...form.tickedOver('types', current)],
    enabled: form.has('enabled'),
  };
}

export async function addWebhook(form: Submitted): Promise<void> {
  received(await dataOf(api.POST('/admin/webhooks', { body: { ...fieldsIn(form), enabled: true } })));
}

export async function editWebhook({ id }: Webhook, form: Submitted): Promise<void> {
  const params = { path: { id } };
  await saveEdits(form, {
    read: () => taggedOf(api.GET('/admin/webhooks/{id}', { params })),
    valuesOf: ({ url, description, enabled }): FieldValues => ({
      url,
      description: description ?? '',
      enabled,
    }),
    write: ({ data }) => {
      const edited = Object.entries(fieldsIn(form, data.types)).filter(([name]) => form.isEdited(name));
      return api.PATCH('/admin/webhooks/{id}', { params, body: Object.fromEntries(edited) });
    },
  });
  refresh();
}
