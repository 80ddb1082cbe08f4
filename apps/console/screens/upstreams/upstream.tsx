import type { JSX } from 'preact';
import { api, dataOf, taggedOf, unlessStatus } from '../../api';
import type { Tagged } from '../../api';
import { DialogButton } from '../../components/dialog';
import { Radios } from '../../components/fields';
import { Form, SaveBar, SubmitButton, useValue } from '../../components/form';
import { BackLink } from '../../components/links';
import { Loaded } from '../../components/loaded';
import { ManagedWarning } from '../../components/managed-warning';
import { Notice } from '../../components/notice';
import { saveEdits, textOf } from '../../edits';
import type { Submitted } from '../../edits';
import { useAction, useLoading } from '../../hooks';
import { useMyName } from '../../me';
import { announce } from '../../notices';
import { deleteAndReturnTo, navigate, shownHash } from '../../route';
import type { Route } from '../../route';
import { text } from '../../text';
import { kindOf, PRESETS } from './presets';
import type { Kind, Upstream } from './presets';
import { valuesOf, withEdits } from './upstream-changes';
import { UpstreamFields } from './upstream-fields';
import { TestButton } from './upstreams';

const words = text.upstreams;

const read = (id: string): Promise<Tagged<Upstream>> =>
  taggedOf(api.GET('/admin/upstreams/{id}', { params: { path: { id } } }));

/** Without an id, it adds a provider. */
export function UpstreamScreen({ query: { id } }: Route): JSX.Element {
  return (
    <div class="provider">
      <BackLink screen="upstreams">{words.title}</BackLink>
      {id ? <UpstreamPage key={id} id={id} /> : <NewUpstream />}
    </div>
  );
}

function NewUpstream(): JSX.Element {
  const action = useAction();
  const add = async (form: Submitted): Promise<void> => {
    const [preset, startedAt] = [PRESETS[textOf(form, 'kind') as Kind], shownHash.value];
    const body = { id: preset.id, ...withEdits(preset, form) };
    const { id } = await dataOf(
      api.POST('/admin/upstreams', { body: { ...body, name: body.name === '' ? undefined : body.name } }),
    );
    announce(words.added);
    if (shownHash.value === startedAt) navigate('upstream', { id });
  };
  return (
    <>
      <h1>{words.add}</h1>
      <Form action={action} onSubmit={add} isFinal>
        <NewFields />
        <div class="buttons end">
          <SubmitButton label={words.addButton} />
        </div>
      </Form>
    </>
  );
}

function NewFields(): JSX.Element {
  const kind = useValue<Kind>('kind', 'google');
  const choices = Object.entries(words.kinds).map(([each, { label }]) => [each, label] as const);
  return (
    <>
      <fieldset class="card">
        <legend>{words.provider}</legend>
        <Radios name="kind" label={words.provider} value="google" choices={Object.fromEntries(choices)} />
      </fieldset>
      <UpstreamFields isNew kind={kind} draft={PRESETS[kind]} />
    </>
  );
}

/** Whether the admin who is signed in can come in by this provider, and has no password to come in by. */
function useDependsOn(id: string): boolean {
  const username = useMyName();
  const load = async (): Promise<boolean> => {
    if (username === undefined) return false;
    const params = { path: { username } };
    const me = await unlessStatus(404, api.GET('/admin/users/{username}', { params }));
    if (me?.has_password !== false) return false;
    const { items } = await dataOf(api.GET('/admin/users/{username}/identities', { params }));
    return items.some(({ upstream_id }) => upstream_id === id);
  };
  return useLoading(load, [username, id]).value ?? false;
}

function UpstreamPage({ id }: { id: string }): JSX.Element {
  const loading = useLoading(() => read(id));
  const action = useAction();
  const ownWayIn = useDependsOn(id) && <Notice tone="warning">{words.yourWayIn}</Notice>;
  const save = async (form: Submitted): Promise<void> => {
    const write = ({ data, header }: Tagged<Upstream>): Promise<Tagged<Upstream>> =>
      taggedOf(
        api.PUT('/admin/upstreams/{id}', { params: { path: { id }, header }, body: withEdits(data, form) }),
      );
    loading.set(await saveEdits(form, { read: () => read(id), valuesOf, write }));
  };
  return (
    <>
      {!loading.value && <h1>{id}</h1>}
      <Loaded from={loading}>
        {({ data: upstream, header }) => (
          <>
            <header>
              <h1>{upstream.name}</h1>
              <div class="buttons">
                <TestButton id={id} />
                <DialogButton
                  isDestructive
                  id="delete"
                  label={text.delete}
                  title={text.deleteTitle(upstream.name)}
                  done={text.deleted(upstream.name)}
                  onSubmit={() =>
                    deleteAndReturnTo('upstreams', () =>
                      api.DELETE('/admin/upstreams/{id}', { params: { path: { id }, header } }),
                    )
                  }
                >
                  {ownWayIn}
                  <ManagedWarning managed={upstream.managed} />
                  <p>{words.deleteDetail}</p>
                </DialogButton>
              </div>
            </header>
            {ownWayIn}
            <ManagedWarning managed={upstream.managed} words={words.comesFromFile} />
            <Form action={action} onSubmit={save} done={text.saved} needsEdits>
              <UpstreamFields kind={kindOf(upstream)} draft={upstream} />
              <SaveBar warning={ownWayIn ? words.mayLockYouOut : undefined} />
            </Form>
          </>
        )}
      </Loaded>
    </>
  );
}
