import type { ComponentChildren, JSX } from 'preact';
import { isAdminPower, usePowers } from '../me';
import { text } from '../text';
import { Notice } from './notice';

/** A narrow admin sees the page of a user or a client with these scopes or authorities, and can press nothing on it. */
export function UnlessAdmin({
  powers,
  children,
}: {
  powers: readonly string[];
  children: ComponentChildren;
}): JSX.Element {
  const isLocked = !usePowers()('admin') && powers.some(isAdminPower);
  return (
    <>
      {isLocked && <Notice tone="info">{text.needsFullAdmin}</Notice>}
      <fieldset class="bare" role="none" disabled={isLocked}>
        {children}
      </fieldset>
    </>
  );
}
