import { tidy, wordsIn } from '@perennial/formats/typed-text';
import { ApiError, UnknownOutcomeError } from './api';
import type { Tagged } from './api';
import { changesNothing, isSame, saysTheSame, tickedOver, touchedBoxes } from './field-edit';
import type { Edit, FieldValue } from './field-edit';
import { Observable } from './observable';
import { TabStorage } from './tab-storage';
import { text } from './text';
import type { Loss } from './unsaved';

export type FieldValues = Readonly<Record<string, FieldValue>>;

interface ShownField {
  readonly loaded: FieldValue;
  readonly isSecret: boolean;
}

type EditsByName = Readonly<Record<string, Edit>>;

const MAX_ATTEMPTS = 3;

/** Edits that wait for the console to load again, after a sign-in or in another language. */
export const drafts = new TabStorage<EditsByName>('draft');

/** What the admin has changed in one form. A field that is not shown keeps its edit, which then does not count. */
export class Edits extends Observable<EditsByName> {
  /** What fields have to do before the form is sent. */
  readonly preparations = new Set<() => void>();
  private readonly shown = new Map<string, ShownField>();
  private readonly changedSinceSending = new Set<string>();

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
    const { loaded } = field;
    // Tick boxes that the admin has not touched follow the data, as other fields do.
    if (edit && typeof loaded === 'object')
      this.put(name, { ...edit, from: loaded, to: tickedOver(edit, loaded) });
    else if (edit) this.put(name, edit);
    return () => {
      if (this.shown.get(name) === field) this.shown.delete(name);
    };
  }

  change(name: string, to: FieldValue): void {
    this.changedSinceSending.add(name);
    this.put(name, { ...this.value[name], from: this.before(name), to });
  }

  /** What the admin started from. */
  before(name: string): FieldValue | undefined {
    return this.value[name]?.from ?? this.shown.get(name)?.loaded;
  }

  /** Runs `save`. Then it forgets what has been saved, and keeps what was changed meanwhile. */
  async send(save: () => Promise<unknown>): Promise<void> {
    const [sent, names] = [this.value, this.names];
    this.changedSinceSending.clear();
    for (const name of names)
      this.amend(name, (edit) => ({
        unanswered: [...(edit.unanswered ?? []), edit.to],
        unansweredBoxes: touchedBoxes(edit),
      }));
    try {
      await save();
    } catch (error) {
      if (!(error instanceof UnknownOutcomeError))
        for (const name of names)
          this.amend(name, () => ({
            unanswered: sent[name]?.unanswered,
            unansweredBoxes: sent[name]?.unansweredBoxes,
          }));
      throw error;
    }
    const later = Object.entries(this.value).flatMap(([name, { from, to }]): [string, Edit][] => {
      const isGroup = typeof from === 'object';
      const saved = isGroup ? tickedOver(sent[name], from) : sent[name]?.to;
      if (!this.changedSinceSending.has(name) || isSame(to, saved)) return [];
      // The server may have tidied a text, so that starts from whatever is loaded next.
      return [[name, isGroup ? { from: saved, to } : { to }]];
    });
    this.set(Object.fromEntries(later));
  }

  /** Throws where somebody else has changed a field that the admin has changed too. It does so once for each change. */
  assertNoConflict(names: readonly string[], current: FieldValues): void {
    const conflicts: Record<string, string> = {};
    for (const name of names) {
      const [edit, theirs] = [this.value[name], current[name]];
      if (!edit || theirs === undefined) continue;
      // The last of them is this very save.
      const isOwn = edit.unanswered?.slice(0, -1).some((sent) => saysTheSame(sent, theirs));
      if (isOwn || isSame(theirs, this.before(name)) || isSame(theirs, edit.to)) continue;
      conflicts[name] = text.conflict(inWords(theirs));
      this.amend(name, () => ({ from: theirs }));
    }
    if (Object.keys(conflicts).length > 0) throw new ApiError(text.changedElsewhere, conflicts, 412);
  }

  losses(): Loss[] {
    return this.names.map((name) => (this.shown.get(name)?.isSecret ? 'password' : 'edits'));
  }

  keep(draftKey: string = this.draftKey): void {
    const harmless = Object.entries(this.value).filter(([name]) => this.shown.get(name)?.isSecret === false);
    if (this.names.length > 0) drafts.set(draftKey, Object.fromEntries(harmless));
  }

  private amend(name: string, part: (edit: Edit) => Partial<Edit>): void {
    const edit = this.value[name];
    if (edit) this.put(name, { ...edit, ...part(edit) });
  }

  private put(name: string, edit: Edit): void {
    const others = Object.entries(this.value).filter(([other]) => other !== name);
    const isVoid = changesNothing(edit, this.shown.get(name)?.loaded);
    this.set(Object.fromEntries(isVoid ? others : [...others, [name, edit]]));
  }
}

function inWords(value: FieldValue): string {
  if (typeof value === 'boolean') return value ? text.on : text.off;
  return (typeof value === 'string' ? value : value.join(' ')) || text.nothing;
}

/** The values of a form's shown fields as it is sent, and which of them the admin has changed. */
export class Submitted extends FormData {
  readonly edited: readonly string[];
  private readonly sent: EditsByName;

  constructor(
    form: HTMLFormElement,
    readonly edits: Edits,
  ) {
    super(form);
    this.edited = edits.names;
    this.sent = edits.value;
  }

  /** What the admin has changed this field to, if they have. */
  editOf(name: string): FieldValue | undefined {
    return this.sent[name]?.to;
  }

  /** What earlier saves, whose answers were lost, have sent of this field. */
  unansweredOf(name: string): readonly FieldValue[] {
    return this.sent[name]?.unanswered ?? [];
  }

  /** For a group of tick boxes, where the changes of two admins are merged. */
  tickedOver(name: string, current: readonly string[]): readonly string[] {
    return tickedOver(this.sent[name], current);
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
