import { tidy, wordsIn } from '@perennial/formats/typed-text';
import { ApiError } from './api';
import type { Tagged } from './api';
import { Observable } from './observable';
import { TabStorage } from './tab-storage';
import { text } from './text';
import type { Loss } from './unsaved';

/** Of a text box or a choice, a tick box, or a group of tick boxes. */
export type FieldValue = string | boolean | readonly string[];
export type FieldValues = Readonly<Record<string, FieldValue>>;

interface Edit {
  /** What the field held when the admin began to change it. Without it, what it is loaded with now. */
  readonly from?: FieldValue;
  readonly to: FieldValue;
}

interface ShownField {
  readonly loaded: FieldValue;
  readonly isSecret: boolean;
}

type EditsByName = Readonly<Record<string, Edit>>;

const MAX_ATTEMPTS = 3;

/** Edits that wait for the console to load again, after a sign-in or in another language. */
export const drafts = new TabStorage<EditsByName>('draft');

export function isSame(one: FieldValue | undefined, other: FieldValue | undefined): boolean {
  const plain = (value: FieldValue | undefined): string =>
    JSON.stringify(typeof value === 'object' ? value.toSorted() : value);
  return plain(one) === plain(other);
}

/** What the admin has changed in one form. A field that is not shown keeps its edit, which then does not count. */
export class Edits extends Observable<EditsByName> {
  private readonly shown = new Map<string, ShownField>();

  constructor(private readonly draftKey: string) {
    super(drafts.get(draftKey) ?? {});
    drafts.remove(draftKey);
  }

  /** The names of the changed fields. */
  get names(): string[] {
    return Object.keys(this.value).filter((name) => this.shown.has(name));
  }

  /** Gives the function to call when the field is no longer shown. */
  show(name: string, field: ShownField): () => void {
    this.shown.set(name, field);
    const edit = this.value[name];
    if (edit) this.put(name, isSame(edit.to, field.loaded) ? undefined : edit);
    return () => {
      if (this.shown.get(name) === field) this.shown.delete(name);
    };
  }

  change(name: string, to: FieldValue): void {
    const loaded = this.shown.get(name)?.loaded;
    this.put(name, isSame(to, loaded) ? undefined : { from: this.value[name]?.from ?? loaded, to });
  }

  /** What the admin started from. */
  before(name: string): FieldValue | undefined {
    return this.value[name]?.from ?? this.shown.get(name)?.loaded;
  }

  /** Forgets what has been saved, and keeps what was typed meanwhile. */
  settle(saved: EditsByName): void {
    const later = Object.entries(this.value).filter(([name, { to }]) => !isSame(to, saved[name]?.to));
    this.set(Object.fromEntries(later.map(([name, { to }]) => [name, { to }])));
  }

  /** Throws where somebody else has changed a field that the admin has changed too. It does so once for each change. */
  assertNoConflict(names: readonly string[], current: FieldValues): void {
    const conflicts: Record<string, string> = {};
    for (const name of names) {
      const [edit, theirs] = [this.value[name], current[name]];
      if (!edit || theirs === undefined || isSame(theirs, this.before(name)) || isSame(theirs, edit.to))
        continue;
      conflicts[name] = text.conflict(inWords(theirs));
      this.put(name, { from: theirs, to: edit.to });
    }
    if (Object.keys(conflicts).length > 0) throw new ApiError(text.changedElsewhere, conflicts, 412);
  }

  losses(): Loss[] {
    return this.names.map((name) => (this.shown.get(name)?.isSecret ? 'password' : 'edits'));
  }

  keep(): void {
    const harmless = Object.entries(this.value).filter(([name]) => this.shown.get(name)?.isSecret === false);
    if (this.names.length > 0) drafts.set(this.draftKey, Object.fromEntries(harmless));
  }

  private put(name: string, edit: Edit | undefined): void {
    const others = Object.entries(this.value).filter(([other]) => other !== name);
    this.set(Object.fromEntries(edit ? [...others, [name, edit]] : others));
  }
}

function inWords(value: FieldValue): string {
  if (typeof value === 'boolean') return value ? text.on : text.off;
  return (typeof value === 'string' ? value : value.join(' ')) || text.nothing;
}

/** The values of a form's shown fields as it is sent, and which of them the admin has changed. */
export class Submitted extends FormData {
  readonly edited: readonly string[];

  constructor(
    form: HTMLFormElement,
    readonly edits: Edits,
  ) {
    super(form);
    this.edited = edits.names;
  }

  /** Send a field only if this is true. */
  isEdited(name: string): boolean {
    return this.edited.includes(name);
  }
}

interface Saving<T, Result> {
  /** Reads the object as it is now. */
  readonly read: () => Promise<Tagged<T>>;
  /** What the form's fields would be loaded with for it, by their names. */
  readonly valuesOf: (current: T) => FieldValues;
  /** Sends the edited fields, with `current.header` as the precondition. */
  readonly write: (current: Tagged<T>) => Promise<Result>;
}

/**
 * Saves a form over whatever others have changed since it was loaded. Only a field that both have changed is a conflict:
 * it is shown beside the field with their value, the edits stay, and saving again replaces theirs.
 */
export async function saveEdits<T, Result>(
  form: Submitted,
  { read, valuesOf, write }: Saving<T, Result>,
): Promise<Result> {
  for (let attempt = 1; ; attempt++) {
    const current = await read();
    form.edits.assertNoConflict(form.edited, valuesOf(current.data));
    try {
      return await write(current);
    } catch (error) {
      if (!(error instanceof ApiError && error.status === 412) || attempt === MAX_ATTEMPTS) throw error;
    }
  }
}

export function textOf(form: FormData, name: string): string {
  const value = form.get(name);
  return typeof value === 'string' ? value : '';
}

export function wordsOf(form: FormData, name: string): string[] {
  return wordsIn(textOf(form, name));
}

export function linesIn(lines: string): string[] {
  return lines.split('\n').map(tidy).filter(Boolean);
}
