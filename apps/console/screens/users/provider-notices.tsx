import type { JSX } from 'preact';
import { Notice } from '../../components/notice';
import { text } from '../../text';
import type { User } from './user-changes';

const words = text.upstreams;

/** Stands before whatever gives a user a password. */
export function IndependenceWarning({ user }: { user: User }): JSX.Element | null {
  return user.upstream === null ? null : (
    <Notice tone="warning">{words.becomesOrdinary(user.upstream)}</Notice>
  );
}

/** Stands before the form of a user. */
export function FollowsProvider({ user }: { user: User }): JSX.Element | null {
  return user.upstream === null ? null : <Notice tone="info">{words.follows(user.upstream)}</Notice>;
}
