import { randomInt } from 'node:crypto';
import { invalidGrant } from 'perennial-oauth';
import type { Grant, GrantRequest, Token } from 'perennial-oauth';

const CODE_LIFETIME_MS = 5 * 60_000;

/** Signs in the user whose name is a phone number, by a code sent to it. With several instances, keep codes in a database. */
export class SmsGrant implements Grant {
  readonly type = 'sms_code';
  readonly parameterNames = ['phone', 'code'];
  readonly throttleBy = 'phone';
  private readonly codes = new Map<string, string>();

  constructor(private readonly sendSms: (phone: string, code: string) => void) {}

  sendCode(phone: string): void {
    if (this.codes.has(phone)) return;
    const code = String(randomInt(100_000, 1_000_000));
    this.codes.set(phone, code);
    setTimeout(() => this.codes.get(phone) === code && this.codes.delete(phone), CODE_LIFETIME_MS).unref();
    this.sendSms(phone, code);
  }

  async exchange(request: GrantRequest): Promise<Token> {
    const phone = request.parameters.get('phone') ?? '';
    const isRight = this.codes.has(phone) && this.codes.get(phone) === request.parameters.get('code');
    const user = isRight && this.codes.delete(phone) && (await request.findUser(phone));
    if (!user) throw invalidGrant('Wrong phone number or code');
    return request.issue(user);
  }
}
