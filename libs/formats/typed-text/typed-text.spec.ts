import { itemsIn, plainName, uriSlipOf, wordsIn } from '.';

it.each([
  [' read ,write,', ['read', 'write']],
  ['read，write、管理；x', ['read', 'write', '管理', 'x']],
  ['\ufeffread\u200b\r\n\u202awrite\u202c\u3000\n', ['read', 'write']],
  ['ROLE_Sales Team, می\u200cخواهم', ['ROLE_Sales Team', 'می\u200cخواهم']],
])('finds the items of %j', (list, items) => {
  expect(itemsIn(list)).toEqual(items);
});

it('finds the words of a list', () => {
  expect(wordsIn(' read\u00a0write， \u200b a\u3000b ')).toEqual(['read', 'write', 'a', 'b']);
});

it.each([
  ['ａｌｉｃｅ＠example。test', 'alice@example.test'],
  ['\u200eO’Brien\u00a0–\u00a0 Jr\n', "O'Brien - Jr"],
  ['Jose\u0301', 'José'],
  ['ﾀﾅｶ', 'タナカ'],
])('reads the name %j as %j', (typed, plain) => {
  expect([plainName(typed), plainName(plain)]).toEqual([plain, plain]);
});

it.each([
  ['localhost:3000/cb', 'redirect_uri_without_scheme'],
  ['app.example.com:8443', 'redirect_uri_without_scheme'],
  ['https://*.example.com/cb', 'redirect_uri_with_wildcard'],
  ['http://localhost:3000/**', 'redirect_uri_with_wildcard'],
  ['https://app.example.com/login/oauth2/code/{registrationId}', 'redirect_uri_with_placeholder'],
  ['https://$HOST/cb', 'redirect_uri_with_placeholder'],
  ['https://a.example/cb;https://b.example/cb', 'redirect_uris_run_together'],
  ['https://a.example/cb\u200b', 'redirect_uri_with_stray_character'],
  ['https://a。example/cb', 'redirect_uri_with_stray_character'],
  ['https://a.example/cb”', 'redirect_uri_with_stray_character'],
  ['com.example.app:/callback', undefined],
  ['urn:ietf:wg:oauth:2.0:oob', undefined],
  ['http://[::1]:3000/cb;v=1?to=a;https://b.example/&$filter=1', undefined],
  ['https://例え.example/回调', undefined],
])('sees in %j the slip %s', (uri, slip) => {
  expect(uriSlipOf(uri)).toBe(slip);
});
