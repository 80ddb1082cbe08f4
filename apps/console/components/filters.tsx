import type { ComponentChildren, JSX } from 'preact';
import { navigate } from '../route';
import type { Route } from '../route';
import { text } from '../text';

export interface Filter {
  readonly name: string;
  readonly label: string;
  /** Values and their labels. Without them it is a text box. */
  readonly options?: Readonly<Record<string, string>>;
}

/** Filters live in the URL, so that a filtered list can be linked to and the back button works. */
export function Filters({
  route,
  filters,
  children,
}: {
  route: Route;
  filters: Filter[];
  children?: ComponentChildren;
}): JSX.Element {
  const apply = (form: HTMLFormElement | null): void =>
    navigate(route.screen, Object.fromEntries(new FormData(form ?? undefined)) as Route['query']);
  const submit = (event: JSX.TargetedSubmitEvent<HTMLFormElement>): void => {
    event.preventDefault();
    apply(event.currentTarget);
  };
  return (
    <div class="toolbar">
      <form role="search" onSubmit={submit}>
        {filters.map(({ name, label, options }) =>
          options ? (
            <select
              key={name}
              name={name}
              aria-label={label}
              value={route.query[name] ?? ''}
              onChange={({ currentTarget }) => apply(currentTarget.form)}
            >
              {Object.entries(options).map(([value, option]) => (
                <option key={value} value={value}>
                  {option}
                </option>
              ))}
            </select>
          ) : (
            <input
              key={name}
              type="search"
              name={name}
              aria-label={label}
              placeholder={label}
              value={route.query[name] ?? ''}
            />
          ),
        )}
        <button>{text.search}</button>
      </form>
      {children}
    </div>
  );
}
