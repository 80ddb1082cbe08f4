import type { ExtensionNotes } from '@perennial/formats/spring';

/**
 * What a code or a token carries for us, and Spring has no field for. Notes pass whole from one to the next. The
 * functions here name what stays behind, so a new field travels unless somebody says otherwise.
 */
export type Notes = ExtensionNotes;

/** For the next token, without what was about this one code or token. */
export function inheritedNotes(notes: Notes): Notes {
  const kept = without(notes, 'issuedAt', 'information');
  return notes.signIn ? { ...kept, signIn: without(notes.signIn, 'nonce') } : kept;
}

/** For a token that several logins share, without what was about one of them. */
export function sharedNotes(notes: Notes): Notes {
  const kept = without(inheritedNotes(notes), 'loginId');
  if (!kept.signIn) return kept;
  return {
    ...kept,
    signIn: without(
      kept.signIn,
      'sid',
      'at',
      'methods',
      'acr',
      'userInfoClaims',
      'idTokenClaims',
      'claimScopes',
    ),
  };
}

function without<T extends object, Name extends keyof T>(value: T, ...names: Name[]): Omit<T, Name> {
  const kept = Object.entries(value).filter(([name]) => !names.includes(name as Name));
  return Object.fromEntries(kept) as Omit<T, Name>;
}
