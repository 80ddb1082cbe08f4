import type { JSX } from 'preact';
import { useId } from 'preact/hooks';
import { ADMIN_AUTHORITY } from '@perennial/formats/admin-power';
import { wordsIn } from '@perennial/formats/typed-text';
import { api, dataOf } from '../../api';
import type { Schemas } from '../../api';
import { useBeforeSending, useField } from '../../components/form';
import { useLoading } from '../../hooks';
import { isAdminPower, usePowers } from '../../me';
import { text } from '../../text';

type Authority = Schemas['AuthorityView'];

/** The commonest get a tick box. The others are suggested as the admin types. */
const MAX_BOXES = 10;
const MAX_LOADED = 1000;

/** Those in use. Empty while they load or if that fails, as any can still be typed. */
export function useAuthorities(): readonly Authority[] {
  const load = async (): Promise<Authority[]> => {
    const all: Authority[] = [];
    let cursor: string | undefined;
    do {
      const page = await dataOf(api.GET('/admin/authorities', { params: { query: { limit: 200, cursor } } }));
      all.push(...page.items);
      cursor = page.next_cursor ?? undefined;
    } while (cursor !== undefined && all.length < MAX_LOADED);
    return all;
  };
  return useLoading(load).value ?? [];
}

export function AuthorityPicker({ held }: { held: readonly string[] }): JSX.Element {
  const id = useId();
  const isFullAdmin = usePowers()('admin');
  const inUse = useAuthorities().filter(({ name }) => isFullAdmin || !isAdminPower(name));
  const { value: ticked, change, error } = useField('authorities', held);
  // A field too, so that what was typed and not yet added is an edit.
  const typed = useField<string>('new_authority', '');
  const commonest = inUse.toSorted((one, other) => other.users - one.users).slice(0, MAX_BOXES);
  const boxes = new Set([
    ...held,
    ...ticked,
    ...(isFullAdmin ? [ADMIN_AUTHORITY] : []),
    ...commonest.map(({ name }) => name),
  ]);
  const add = (): void => {
    if (typed.value === '') return;
    const names = inUse.some(({ name }) => name === typed.value) ? [typed.value] : wordsIn(typed.value);
    change([...new Set([...ticked, ...names])]);
    typed.change('');
  };
  useBeforeSending(add);
  const addOnEnter = (event: KeyboardEvent): void => {
    if (event.key !== 'Enter' || event.isComposing || typed.value === '') return;
    event.preventDefault();
    add();
  };
  return (
    <fieldset class="card" aria-invalid={error !== undefined} tabIndex={-1}>
      <legend>{text.fields.authorities}</legend>
      <small>{text.people.authoritiesHint}</small>
      <div class="checks authorities">
        {[...boxes].sort().map((name) => (
          <label key={name} class="check">
            <input
              type="checkbox"
              name="authorities"
              value={name}
              checked={ticked.includes(name)}
              onChange={() =>
                change(ticked.includes(name) ? ticked.filter((other) => other !== name) : [...ticked, name])
              }
            />
            <code>{name}</code>
          </label>
        ))}
      </div>
      <div class="with-buttons">
        <input
          name="new_authority"
          aria-label={text.people.anotherAuthority}
          placeholder={text.people.anotherAuthority}
          list={id}
          value={typed.value}
          autocomplete="off"
          spellcheck={false}
          onInput={({ currentTarget }) => typed.change(currentTarget.value)}
          onKeyDown={addOnEnter}
        />
        <button type="button" onClick={add}>
          {text.people.add}
        </button>
      </div>
      <datalist id={id}>
        {inUse
          .filter(({ name }) => !ticked.includes(name))
          .map(({ name }) => (
            <option key={name} value={name} />
          ))}
      </datalist>
      {error && <small class="error">{text.labelled(text.fields.authorities, error)}</small>}
    </fieldset>
  );
}
