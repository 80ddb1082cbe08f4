import type { FastifyRequest } from 'fastify';
import type { PasswordChoice } from '@perennial/domain/access';
import { isSamePassword } from '@perennial/domain/users';
import { eventFieldsOf } from '../../core/request/event-fields';
import { isBlank } from '../../core/request/parameters';
import type { Parameters } from '../../core/request/parameters';
import { textFor } from '../../pages/messages';

/** The new password in a form. Undefined if its repetition differs. */
export function choiceIn(request: FastifyRequest, form: Parameters): PasswordChoice | undefined {
  const password = form.get('new_password') ?? '';
  // Scripts and older templates send no second field.
  const repeated = form.get('repeated_password') ?? (isBlank(form, 'repeated_password') ? '' : password);
  return isSamePassword(password, repeated)
    ? { password, language: textFor(request).language, origin: eventFieldsOf(request) }
    : undefined;
}
