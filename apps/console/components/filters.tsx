import type { ComponentChildren, JSX } from 'preact';
import { useEffect, useId, useState } from 'preact/hooks';
import { clientIdFor, nameOf, searchClients, useClientName } from '../client-names';
import { textOf } from '../edits';
import { refresh, useLoading } from '../hooks';
import { clearNotice } from '../notices';
import { link, navigate, shownHash } from '../route';
import type { Route } from '../route';
import { text } from '../text';
import { restartLists } from './paged-table';

const TYPING_PAUSE_MS = 200;
/** A phone shows this many, and the others on request. */
const ALWAYS_SHOWN = 1;

type Options = Readonly<Record<string, string>>;

export interface Filter {
  readonly name: string;
  readonly label: string;
  /** A `date` is YYYY-MM-DD in the address: see `startOfDay`. A `client` is found by its name, and gives its id. */
  readonly type?: 'date' | 'client';
  /** For a `client`. Words for which this is true are an id as they stand, though no client has it now. */
  readonly isFormerId?: (words: string) => Promise<boolean>;
  /** Makes it a picker: labels by value, or groups of them by heading. The value '' means no filter. */
  readonly options?: Readonly<Record<string, string | Options>>;
}

/** When the day of a date filter begins where the admin is, or the day `later` days on. */
export function startOfDay(date: string | undefined, later: number = 0): string | undefined {
  const time = new Date(`${date}T00:00`);
  time.setDate(time.getDate() + later);
  return Number.isNaN(time.getTime()) ? undefined : time.toISOString();
}

/** The span from the first moment of one date filter to the last of another. */
export function spanOf({ from, to }: Route['query']): { since?: string; until?: string } {
  const nextDay = startOfDay(to, 1);
  return { since: startOfDay(from), until: nextDay && new Date(Date.parse(nextDay) - 1).toISOString() };
}

/** Filters live in the address, so that a filtered list can be linked to and the back button works. */
export function Filters({
  route,
  filters,
  children,
}: {
  route: Route;
  filters: readonly Filter[];
  children?: ComponentChildren;
}): JSX.Element {
  const [isUnfolded, setUnfolded] = useState(false);
  const inUse = filters.filter(({ name }) => route.query[name]);
  const apply = async (form: HTMLFormElement): Promise<void> => {
    const [data, startedAt] = [new FormData(form), shownHash.value];
    const query: Record<string, string> = {};
    for (const { name, type, isFormerId } of filters) {
      const typed = textOf(data, name).trim();
      const isUnchanged = typed === form.querySelector<HTMLElement>(`[name=${name}]`)?.dataset.shown;
      if (type !== 'client') query[name] = typed;
      else if (isUnchanged) query[name] = route.query[name] ?? '';
      else query[name] = typed && (await isFormerId?.(typed)) ? typed : await clientIdFor(typed);
    }
    if (shownHash.value !== startedAt) return;
    clearNotice();
    if (filters.some(({ name }) => query[name] !== (route.query[name] ?? '')))
      return navigate(route.screen, { ...route.query, ...query });
    restartLists();
    refresh();
  };
  const submit = (event: JSX.TargetedSubmitEvent<HTMLFormElement>): void => {
    event.preventDefault();
    void apply(event.currentTarget);
  };
  const cleared = Object.fromEntries(filters.map(({ name }) => [name, undefined]));
  return (
    <div class="toolbar filters">
      <form role="search" onSubmit={submit}>
        {filters.map((filter, index) => (
          <FilterField
            key={filter.name}
            filter={filter}
            value={route.query[filter.name] ?? ''}
            isFolded={index >= ALWAYS_SHOWN && !isUnfolded && !inUse.includes(filter)}
          />
        ))}
        <div class="buttons">
          <button>{text.search}</button>
          {filters.length > ALWAYS_SHOWN && (
            <button
              type="button"
              class="phone-only"
              aria-expanded={isUnfolded}
              onClick={() => setUnfolded(!isUnfolded)}
            >
              {text.moreFilters}
            </button>
          )}
          {inUse.length > 0 && (
            <a href={link(route.screen, { ...route.query, ...cleared })}>{text.clearFilters}</a>
          )}
        </div>
      </form>
      {children}
    </div>
  );
}

function FilterField(props: { filter: Filter; value: string; isFolded: boolean }): JSX.Element {
  const { name, label, type, options } = props.filter;
  const id = useId();
  const client = useClientName(type === 'client' ? props.value : undefined);
  const shown = type === 'client' ? client.name : props.value;
  const [value, setValue] = useState(shown);
  useEffect(() => setValue(shown), [shown, props.value]);
  const control = {
    id,
    name,
    value,
    onInput: ({ currentTarget }: { currentTarget: { value: string } }) => setValue(currentTarget.value),
  };
  const applyNow = ({ currentTarget }: { currentTarget: { form: HTMLFormElement | null } }): void =>
    currentTarget.form?.requestSubmit();
  return (
    <div class={`filter ${props.isFolded ? 'folded' : ''}`}>
      <label for={id}>{label}</label>
      {options ? (
        <select {...control} onChange={applyNow}>
          <Choices options={options} />
          {!offers(options, shown) && <option>{shown}</option>}
        </select>
      ) : type === 'client' ? (
        <ClientSearch {...control} data-shown={shown} />
      ) : (
        <input {...control} type={type ?? 'search'} spellcheck={false} autocapitalize="none" />
      )}
    </div>
  );
}

function offers(options: NonNullable<Filter['options']>, value: string): boolean {
  return Object.entries(options).some(([key, option]) =>
    typeof option === 'string' ? key === value : offers(option, value),
  );
}

function Choices({ options }: { options: NonNullable<Filter['options']> }): JSX.Element {
  return (
    <>
      {Object.entries(options).map(([key, option]) =>
        typeof option === 'string' ? (
          <option key={key} value={key}>
            {option}
          </option>
        ) : (
          <optgroup key={key} label={key}>
            <Choices options={option} />
          </optgroup>
        ),
      )}
    </>
  );
}

/** Suggests clients once it has the focus. */
function ClientSearch(control: JSX.IntrinsicElements['input'] & { id: string; value: string }): JSX.Element {
  const [words, setWords] = useState<string>();
  const [hasFocus, setFocus] = useState(false);
  useEffect(() => {
    const timer = hasFocus ? setTimeout(() => setWords(control.value.trim()), TYPING_PAUSE_MS) : undefined;
    return () => clearTimeout(timer);
  }, [hasFocus, control.value]);
  const { value: clients } = useLoading(async () => (words === undefined ? [] : searchClients(words)), words);
  return (
    <>
      <input
        {...control}
        type="search"
        list={`${control.id}-clients`}
        autocomplete="off"
        spellcheck={false}
        onFocus={() => setFocus(true)}
        onBlur={() => setFocus(false)}
      />
      <datalist id={`${control.id}-clients`}>
        {clients?.map((client) => (
          <option key={client.client_id} value={client.client_id} label={nameOf(client)} />
        ))}
      </datalist>
    </>
  );
}
