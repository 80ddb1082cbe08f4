import { Settings } from './settings';

const mailOf = (url: string | undefined, from = 'login@example.test') =>
  new Settings({ PERENNIAL_SMTP_URL: url, PERENNIAL_MAIL_FROM: from }).mail;

it.each([
  ['smtp://mail.example.test', 587, 'STARTTLS'],
  ['smtps://mail.example.test/', 465, 'from the start'],
  ['smtp://[::1]:25', 25, 'STARTTLS if offered'],
  ['smtp://localhost?sslMode=required', 587, 'STARTTLS'],
  ['smtp://relay:25?sslMode=DISABLED', 25, 'none'],
])('reads %s', (url, port, encryption) => {
  expect(mailOf(url).server).toMatchObject({ port, encryption });
});

it.each([
  ['login@example.test', undefined],
  ['<login@example.test>', undefined],
  ['"Acme, Inc." <login@example.test>', 'Acme, Inc.'],
  ['示例 <login@example.test>', '示例'],
])('reads the sender %s', (from, name) => {
  expect(mailOf('smtp://localhost', from).from).toEqual({ name, address: 'login@example.test' });
});

it.each([
  ['mail.example.test', /must start with smtp/],
  ['smtp://me:hunter#2@mail.example.test', /percent-encode/],
  ['smtp://me:1?hunter@mail.example.test', /percent-encode/],
  ['smtp://me:hunter%@mail.example.test', /starts no escape/],
  ['smtps://mail.example.test?sslMode=DISABLED', /starts with smtps/],
  ['smtp://mail.example.test?pool=true', /the option pool/],
])('refuses %s, and quotes no password', (url, problem) => {
  expect(() => mailOf(url)).toThrow(problem);
  expect(() => mailOf(url)).not.toThrow(/hunter/);
});

it('needs a sender, and is off without a server', () => {
  expect(() => mailOf('smtp://localhost', '')).toThrow(/needs PERENNIAL_MAIL_FROM/);
  expect(() => mailOf('smtp://localhost', 'a@example.test, b@example.test')).toThrow(/one address/);
  expect(mailOf(undefined)).toBeUndefined();
});
