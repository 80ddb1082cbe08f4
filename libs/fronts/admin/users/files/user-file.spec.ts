import iconv from 'iconv-lite';
import { toJson } from '../../http/json';
import { MAX_ROWS, readUserFile } from './user-file';

const HASH = `$2a$04$${'a'.repeat(53)}`;
const rowsOf = async (file: string | Buffer, encoding?: string) =>
  (await readUserFile(Buffer.from(file), encoding)).rows;
const read = async (file: string | Buffer, encoding?: string) =>
  (await rowsOf(file, encoding)).map(({ fields, attributes, faults }) => ({
    ...fields,
    ...Object.fromEntries(attributes),
    ...(faults.length > 0 && { faults }),
  }));

const PLAIN = 'username,enabled,sub,name,Dept\nli,true,007,李娜,"a,b"\nbob,false,123456789012345678901,,x\n';
const USERS = [
  { username: 'li', enabled: true, sub: '007', name: '李娜', Dept: 'a,b' },
  { username: 'bob', enabled: false, sub: '123456789012345678901', name: undefined, Dept: 'x' },
];
const separatedBy = (mark: string) => PLAIN.replace(/,(?!b")/g, mark);

it.each<[string, string | Buffer]>([
  ['commas', PLAIN],
  ['semicolons', separatedBy(';').replace('"a,b"', 'a,b')],
  ['tabs in UTF-16', iconv.encode(separatedBy('\t'), 'utf-16le', { addBOM: true })],
  ['a sep= line', `sep=^\r\n${separatedBy('^')}`],
  ['a byte-order mark and CRLF', `\uFEFF${PLAIN.replaceAll('\n', '\r\n')}`],
  ['CR, and none at the end', PLAIN.trim().replaceAll('\n', '\r')],
  ['GBK with Chinese flags', iconv.encode(PLAIN.replace('true', '是').replace('false', '停用'), 'gbk')],
  ['titles', `[Staff]; the 5" list\n,,\n${PLAIN}`],
  ['empty rows and columns', PLAIN.replaceAll('\n', ',,\n\n, ,,\n')],
  ['a million empty rows at the end', PLAIN + ',,,,\n'.repeat(1_000_000)],
  ['other headings', PLAIN.replace('username,enabled,sub,name', ' User Name , ENABLED,"Sub ",Name')],
  ['other flags', PLAIN.replace('true', 'YES').replace('false', '0')],
  ['the header again', PLAIN.replace('bob', 'username,enabled,sub,name,Dept\nbob')],
  [
    'JSON',
    `[{"Username": "li", "enabled": 1, "sub": "007", "attributes": {"name": "李娜"}, "Dept": "a,b"},
      {"username": "bob", "enabled": "no", "sub": 123456789012345678901, "name": null, "Dept": "x"}]`,
  ],
])('reads %s', async (_, file) => {
  expect(await read(file)).toEqual(USERS);
});

it('reads claims, lists and guarded cells', async () => {
  expect(
    await read("username,E-Mail,Email Verified,Phone Number,authorities\na,a@x.test,TRUE,'+1 2,A; B|C D"),
  ).toEqual([
    {
      username: 'a',
      email: 'a@x.test',
      email_verified: true,
      phone_number: '+1 2',
      authorities: ['A', 'B', 'C D'],
    },
  ]);
});

it('keeps the digits of JSON', async () => {
  const users = await read(
    '{"users": [{"username": 7, "rate": 1.50, "id": 9007199254740993, "note": "}\\""}]}',
  );
  expect(toJson(users)).toBe('[{"username":"7","rate":1.50,"id":9007199254740993,"note":"}\\""}]');
});

it('reads a code page that is named, and guesses at none', async () => {
  const file = iconv.encode('username,name\nm,Müller\n', 'windows-1252');
  expect(await read(file, 'windows-1252')).toEqual([{ username: 'm', name: 'Müller' }]);
  await expect(read(file)).rejects.toThrow('name its encoding');
  await expect(read(file, 'utf-8')).rejects.toThrow('is not in the encoding');
  await expect(read(file, 'klingon')).rejects.toThrow('encoding is unknown');
});

it.each([
  ['Staff\r\n\r\nusername,note\r\na,"one\r\ntwo"\r\n\r\nb,\r\n', [4, 7]],
  ['[\n{"username": "a",\n"note": "\\n"},\n\n{"username": "b"}]', [2, 5]],
])('knows the lines of %j', async (file, lines) => {
  expect((await rowsOf(file)).map(({ line }) => line)).toEqual(lines);
});

it.each([
  ['username,sub\na,1.23E+17', 'sub is a number that a spreadsheet has rounded'],
  ['username;phone\na;1,38E+10', 'phone is a number that a spreadsheet has rounded'],
  ['username,enabled\na,maybe', 'enabled must be true or false'],
  ['username,authorities\na,A,B', 'row has a value in column 3, which has no heading'],
  ['username,authorities\na;A', 'row has one cell'],
  [`username,hash\na,${HASH}`, 'hash holds a password hash'],
  ['username,name,x\nu11;Bob,Y', 'row has too few cells'],
  ['[{"username": "a", "attributes": {"password": "secret"}}]', 'password seems to hold'],
  ['username,attributes\na,"{""old"":{""pwd"":1}}"', 'old seems to hold'],
  [`[{"username": "a", "credentials": [{"value": "${HASH}"}]}]`, 'credentials seems to hold'],
  ['[{"username": "a", "credentials": [{"type": "password", "value": "x"}]}]', 'credentials seems to hold'],
  [`username,note\na,was ${HASH}`, 'note seems to hold'],
  ['username,attributes\na,{x', 'attributes is not valid JSON'],
  ['username,x,attributes\na,1,"{""x"":2}"', 'x is given both'],
  ['[{"username": "a", "Password": "secret"}]', 'Password looks like passwords'],
  ['[{"username": "a", "attributes": {"__proto__": {}}}]', 'row is not valid JSON'],
])('finds the fault in %j', async (file, fault) => {
  const [row] = await rowsOf(file);
  expect(row?.faults.map(({ field, message }) => `${field} ${message}`)).toEqual([
    expect.stringContaining(fault),
  ]);
});

it.each([
  ['nothing', '', 'no header row'],
  ['a workbook', 'PK\x03\x04\x14\0', 'is a workbook'],
  ['a column twice', 'username,Email,E-mail\n', 'line 1: email is there twice'],
  ['passwords', 'username,Initial Password\n', 'Initial Password looks like passwords'],
  ['密码', 'username,初始密码\n', '初始密码 looks like passwords'],
  ['JSON of another shape', '{"people": [{"username": "a"}]}', 'must be valid JSON'],
  ['a list of names', '["a", "b"]', 'must be valid JSON'],
  ['too many rows', `username\n${'a\n'.repeat(MAX_ROWS + 1)}`, `over ${MAX_ROWS} users`],
])('refuses %s', async (_, file, message) => {
  await expect(read(file)).rejects.toThrow(message);
});

it.each([
  ['an open quote', 'username,enabled\na,maybe\nc,"d\ne,f\n', 'has a quote that is not closed'],
  ['a stray quote', 'username,enabled\na,maybe\nc,"d\ne,"f"\n', 'has a stray quote'],
  ['an endless row', `username,enabled\na,maybe\nb${','.repeat(100_000)}\n`, 'is over'],
  ['JSON that is cut short', '[\n{"username": "a", "enabled": "maybe"},\n{"username"', 'is over'],
])('keeps the faults before %s', async (_, file, problem) => {
  const rows = await rowsOf(file);
  expect(rows.flatMap(({ line, faults }) => faults.map(({ message }) => `${line}: ${message}`))).toEqual([
    '2: must be true or false',
    expect.stringContaining(`3: ${problem}`),
    '3: is not checked beyond this row',
  ]);
});
