export { MailError, sendMail } from './send-mail';
export type { MailContent } from './send-mail';
