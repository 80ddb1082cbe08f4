import type { JSX } from 'preact';
import { api, dataOf } from '../../api';
import type { Schemas } from '../../api';
import { DialogButton } from '../../components/dialog';
import { Field } from '../../components/fields';
import { BackLink } from '../../components/links';
import { Loaded } from '../../components/loaded';
import { Table } from '../../components/table';
import type { Column } from '../../components/table';
import { Badge, Time, timeText } from '../../components/values';
import { textOf } from '../../edits';
import { refresh, useAction, useLoading } from '../../hooks';
import { announce } from '../../notices';
import { text } from '../../text';
import { Fact } from '../users/fact';
import { nameOfType } from './event-list';
import { listedTypes, useCatalogue } from './events';
import { addWebhook, editWebhook, nameOf, received, WebhookFields } from './webhook-form';
import type { Webhook } from './webhook-form';

interface Props {
  readonly webhook: Webhook;
  readonly types: Record<string, string>;
}

const words = text.webhooks;

const FAILURE_COLUMNS: Column<Schemas['WebhookFailure']>[] = [
  [words.reason, ({ reason }) => reason],
  [text.events.event, ({ type, attempt }) => `${nameOfType(type)} · ${words.attempt(attempt)}`],
  [text.audit.when, ({ time }) => <Time value={time} />],
];

export function WebhooksScreen(): JSX.Element {
  const types = listedTypes(useCatalogue());
  // The server allows fewer than a page holds.
  const webhooks = useLoading(() =>
    dataOf(api.GET('/admin/webhooks', { params: { query: { limit: 200 } } })),
  );
  return (
    <>
      <BackLink screen="events">{text.sections.events}</BackLink>
      <header>
        <h1>{words.title}</h1>
        <DialogButton isPrimary label={words.add} title={words.add} onSubmit={addWebhook}>
          <WebhookFields types={types} />
        </DialogButton>
      </header>
      <p class="lead">{words.detail}</p>
      <Loaded from={webhooks}>
        {({ items }) => (
          <>
            {items.length === 0 && <p class="placeholder">{words.none}</p>}
            {items.map((webhook) => (
              <WebhookCard key={webhook.id} {...{ webhook, types }} />
            ))}
          </>
        )}
      </Loaded>
    </>
  );
}

function WebhookCard({ webhook, types }: Props): JSX.Element {
  const {
    url,
    enabled,
    pending,
    last_success_at,
    last_failures,
    previous_secret_expires_at: overlapEnd,
  } = webhook;
  return (
    <section class="card list">
      <header>
        <h2 class="any-length">{nameOf(webhook)}</h2>
        <WebhookActions {...{ webhook, types }} />
      </header>
      <dl class="facts">
        <Fact label={words.url}>
          <code>{url}</code>
        </Fact>
        <Fact label={text.sections.events}>{webhook.types.map(nameOfType).join(' · ') || text.all}</Fact>
        <Fact label={text.status}>
          <Badge tone={enabled ? 'good' : 'bad'}>{enabled ? text.enabled : text.disabled}</Badge>{' '}
          {pending > 0 && <Badge tone="warning">{words.waiting(pending)}</Badge>}
          {overlapEnd && <small>{words.oldSecretSigns(timeText(overlapEnd))}</small>}
        </Fact>
        <Fact label={words.lastSuccess}>
          <Time value={last_success_at} />
        </Fact>
        <Fact label={words.lastFailures}>
          <Table items={last_failures} columns={FAILURE_COLUMNS} empty="–" />
        </Fact>
      </dl>
    </section>
  );
}

function WebhookActions({ webhook, types }: Props): JSX.Element {
  const { id } = webhook;
  const [name, params] = [nameOf(webhook), { path: { id } }];
  const testing = useAction();
  const test = async (): Promise<void> => {
    try {
      const { delivered, reason } = await dataOf(api.POST('/admin/webhooks/{id}/test', { params }));
      announce(
        delivered ? words.delivered : words.notDelivered(reason ?? ''),
        delivered ? 'success' : 'problem',
      );
    } catch (error) {
      announce((error as Error).message, 'problem');
    }
    refresh();
  };
  const rotate = async (form: FormData): Promise<void> => {
    const body = { overlap_seconds: Number(textOf(form, 'overlap_seconds')) };
    received(await dataOf(api.POST('/admin/webhooks/{id}/secret', { params, body })));
  };
  return (
    <div class="buttons">
      <button
        class={testing.isBusy ? 'busy' : ''}
        aria-disabled={testing.isBusy}
        onClick={() => testing.run(test)}
      >
        {words.test}
      </button>
      <DialogButton
        needsEdits
        id={`edit ${id}`}
        label={text.edit}
        submit={text.save}
        title={name}
        done={text.saved}
        onSubmit={(form) => editWebhook(webhook, form)}
      >
        <WebhookFields {...{ webhook, types }} />
      </DialogButton>
      <DialogButton id={`rotate ${id}`} label={text.rotate} title={text.rotateTitle(name)} onSubmit={rotate}>
        <Field
          name="overlap_seconds"
          type="number"
          value="0"
          required
          label={text.overlap}
          hint={words.overlapHint}
        />
      </DialogButton>
      <DialogButton
        isDestructive
        label={text.delete}
        title={text.deleteTitle(name)}
        done={text.deleted(name)}
        onSubmit={() => api.DELETE('/admin/webhooks/{id}', { params }).then(refresh)}
      >
        <p>{words.deleteDetail}</p>
      </DialogButton>
    </div>
  );
}
