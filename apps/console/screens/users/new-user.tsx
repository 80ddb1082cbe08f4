import type { JSX } from 'preact';
import { useRef } from 'preact/hooks';
import { tidy } from '@perennial/formats/typed-text';
import { api, ApiError, UnknownOutcomeError } from '../../api';
import { Field } from '../../components/fields';
import { Form, SaveBar, useEdits } from '../../components/form';
import { BackLink } from '../../components/links';
import { textOf } from '../../edits';
import type { Submitted } from '../../edits';
import { useAction } from '../../hooks';
import { announce } from '../../notices';
import { navigate, shownHash } from '../../route';
import { text } from '../../text';
import { changesIn } from './user-changes';
import type { Draft } from './user-changes';
import { PasswordField, StatusFields, UserFields } from './user-fields';

const BLANK: Draft = {
  attributes: {},
  authorities: ['ROLE_USER'],
  enabled: true,
  password_change_required: false,
};

export function NewUser(): JSX.Element {
  const action = useAction();
  const edits = useEdits('new user');
  const unanswered = useRef(new Set<string>()).current;
  const add = async (form: Submitted): Promise<void> => {
    const username = tidy(textOf(form, 'username'));
    const body = { ...BLANK, ...changesIn(form, BLANK), username, password: textOf(form, 'password') };
    const startedAt = shownHash.value;
    await api.POST('/admin/users', { body }).catch((error: unknown) => {
      if (error instanceof UnknownOutcomeError) unanswered.add(username);
      const mayBeOwn = error instanceof ApiError && error.status === 409 && unanswered.has(username);
      throw mayBeOwn ? ApiError.field('username', text.people.addedEarlier) : error;
    });
    if (shownHash.value === startedAt) navigate('user', { name: username });
    announce(text.people.added(username));
  };
  return (
    <div class="person new">
      <BackLink screen="users">{text.sections.users}</BackLink>
      <h1>{text.people.addUser}</h1>
      <Form {...{ action, edits }} onSubmit={add} isFinal>
        <fieldset class="card stack">
          <legend>{text.people.signingIn}</legend>
          <Field name="username" label={text.username} hint={text.people.usernameHint} required />
          <PasswordField label={text.password} />
          <StatusFields user={BLANK} isNew />
        </fieldset>
        <UserFields user={BLANK} edits={edits} />
        <SaveBar label={text.people.addThisUser} />
      </Form>
    </div>
  );
}
