import { wordsIn } from '@perennial/formats/typed-text';

/** Of a text box or a choice, a tick box, or a group of tick boxes. */
export type FieldValue = string | boolean | readonly string[];

export interface Edit {
  /** What the field held when the admin began to change it. Without it, what it is loaded with now. */
  readonly from?: FieldValue;
  readonly to: FieldValue;
  /** What has been sent and not answered. The server may hold any of these, so going back to `from` is a change too. */
  readonly unanswered?: readonly FieldValue[];
  /** For a group of tick boxes: those whose change was among that. */
  readonly unansweredBoxes?: readonly string[];
}

export function isSame(one: FieldValue | undefined, other: FieldValue | undefined): boolean {
  const plain = (value: FieldValue | undefined): string =>
    JSON.stringify(typeof value === 'object' ? value.toSorted() : value);
  return plain(one) === plain(other);
}

export function changesNothing({ to, unanswered = [] }: Edit, loaded: FieldValue | undefined): boolean {
  return [to, ...unanswered].every((value) => isSame(value, loaded));
}

/** The tick boxes of a group about which the admin has decided. */
export function touchedBoxes({ from, to, unansweredBoxes = [] }: Edit): string[] {
  if (typeof from !== 'object' || typeof to !== 'object') return [];
  return [...unansweredBoxes, ...[...from, ...to].filter((box) => from.includes(box) !== to.includes(box))];
}

/** `current`, with the boxes that the admin has ticked and without those that they have unticked. */
export function tickedOver(edit: Edit | undefined, current: readonly string[]): readonly string[] {
  if (!edit) return current;
  const [touched, ticked] = [touchedBoxes(edit), edit.to as readonly string[]];
  return [...new Set([...current, ...ticked])].filter((box) =>
    (touched.includes(box) ? ticked : current).includes(box),
  );
}

/** The server tidies what is typed, and joins the words of a list in its own way. */
export function saysTheSame(sent: FieldValue, stored: FieldValue): boolean {
  const wordsOr = (value: FieldValue): FieldValue => (typeof value === 'string' ? wordsIn(value) : value);
  return isSame(wordsOr(sent), wordsOr(stored));
}
