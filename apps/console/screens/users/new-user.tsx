import type { JSX } from 'preact';
import { useRef } from 'preact/hooks';
import { tidy } from '@perennial/formats/typed-text';
import { api, ApiError, dataOf, UnknownOutcomeError } from '../../api';
import { Check, Field, Fold, Radios } from '../../components/fields';
import { Form, SaveBar, useEdits, useValue } from '../../components/form';
import { BackLink } from '../../components/links';
import { Notice } from '../../components/notice';
import { textOf } from '../../edits';
import type { Submitted } from '../../edits';
import { useAction } from '../../hooks';
import { usePowers } from '../../me';
import { announce } from '../../notices';
import { navigate, shownHash } from '../../route';
import { text } from '../../text';
import { AttributeRows } from './attribute-rows';
import { AuthorityPicker } from './authority-picker';
import { boxesOf } from './email-changes';
import { LinkFields, makeLink } from './password-link';
import { ProfileFields } from './profile-fields';
import { changesIn } from './user-changes';
import type { Draft, User } from './user-changes';
import { MustChangePassword, PasswordField } from './user-fields';

const words = text.people;

const WAYS = {
  link: [text.links.invite, text.links.inviteHint],
  password: [text.links.setNow, text.links.setNowHint],
} as const;

const BLANK: Draft = {
  attributes: {},
  authorities: ['ROLE_USER'],
  enabled: true,
  password_change_required: false,
  link_expires_at: null,
};

export function NewUser(): JSX.Element {
  const action = useAction();
  const edits = useEdits('new user');
  const isFullAdmin = usePowers()('admin');
  const unanswered = useRef(new Set<string>()).current;
  const create = (form: Submitted): Promise<User> => {
    const username = tidy(textOf(form, 'username'));
    const { attributes, authorities, enabled } = BLANK;
    const body = {
      ...{ attributes, authorities, enabled, ...changesIn(form, BLANK), username },
      password: form.has('password') ? textOf(form, 'password') : undefined,
      sub: tidy(textOf(form, 'sub')) || undefined,
    };
    return dataOf(api.POST('/admin/users', { body })).catch((error: unknown) => {
      if (error instanceof UnknownOutcomeError) unanswered.add(username);
      const mayBeOwn = error instanceof ApiError && error.status === 409 && unanswered.has(username);
      throw mayBeOwn ? ApiError.field('username', words.addedEarlier) : error;
    });
  };
  const add = async (form: Submitted): Promise<void> => {
    const startedAt = shownHash.value;
    const user = await create(form);
    try {
      if (!user.has_password && user.enabled) await makeLink(user, form);
      announce(words.added(user.username));
    } catch (error) {
      // The user exists, so this form must not be sent again.
      announce(text.links.addedWithoutLink(user.username, (error as Error).message), 'warning');
    }
    if (shownHash.value === startedAt) navigate('user', { name: user.username });
  };
  return (
    <div class="person new">
      <BackLink screen="users">{text.sections.users}</BackLink>
      <h1>{words.addUser}</h1>
      <Form {...{ action, edits }} onSubmit={add} isFinal>
        <ProfileFields user={BLANK}>
          <div class="wide">
            <Field name="username" label={text.username} hint={words.usernameHint} required />
          </div>
        </ProfileFields>
        <WayIn />
        <AuthorityPicker held={BLANK.authorities} />
        <AttributeRows attributes={BLANK.attributes} edits={edits} />
        {isFullAdmin && (
          <Fold title={words.knownToApps} summary={words.knownToAppsSummary}>
            <div class="wide">
              <Field name="sub" label={words.sub} hint={words.subHint} />
            </div>
          </Fold>
        )}
        <SaveBar label={words.addThisUser} />
      </Form>
    </div>
  );
}

function WayIn(): JSX.Element {
  const isInvited = useValue<string>('way', 'link') === 'link';
  const isEnabled = useValue('enabled', BLANK.enabled);
  const email = tidy(useValue<string>('email', ''));
  const isDoubted = useValue<boolean>(boxesOf(email).doubted, false);
  return (
    <fieldset class="card stack">
      <legend>{words.signingIn}</legend>
      <Radios name="way" label={text.links.way} value="link" choices={WAYS} />
      {!isInvited && <PasswordField label={text.password} />}
      {!isInvited && <MustChangePassword user={BLANK} />}
      {isInvited && isEnabled && <LinkFields {...{ email, isDoubted }} />}
      <Check name="enabled" label={text.enabled} checked={BLANK.enabled} />
      {isInvited && !isEnabled && <Notice tone="info">{text.links.needsEnabled}</Notice>}
    </fieldset>
  );
}
