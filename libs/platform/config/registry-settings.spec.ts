import { Settings } from './settings';

const read = (url: string, others = {}) => new Settings({ PERENNIAL_REGISTRY_URL: url, ...others }).registry;

it('is off without a URL', () => {
  expect(read('', { PERENNIAL_REGISTRY_ADDRESS: 'auth' })).toBeUndefined();
});

it.each([
  ['nacos://a/mall-auth', ['http://a:8848/nacos'], 'mall-auth'],
  ['nacos://a:80, [::1]/FEBS-Auth/', ['http://a/nacos', 'http://[::1]:8848/nacos'], 'FEBS-Auth'],
  ['nacos://a/naming/auth', ['http://a:8848/naming'], 'auth'],
  ['nacos://a/auth?context-path=/', ['http://a:8848'], 'auth'],
  ['nacos+https://a,b:8848/auth', ['https://a/nacos', 'https://b:8848/nacos'], 'auth'],
  ['eureka://a/AUTH', ['http://a:8761/eureka'], 'AUTH'],
  ['eureka://a:1/eureka/AUTH', ['http://a:1/eureka'], 'AUTH'],
  ['eureka://a:1/eureka/apps/AUTH', ['http://a:1/eureka'], 'AUTH'],
  ['eureka://a:1/register/eureka/?service=auth', ['http://a:1/register/eureka'], 'auth'],
])('reads %s', (url, servers, service) => {
  expect(read(url)).toMatchObject({ servers, service });
});

it('takes the password from the URL, unless it has a setting of its own', () => {
  const url = 'eureka://me:p%40ss:word@a/auth';
  expect([read(url)?.credentials, read(url, { PERENNIAL_REGISTRY_PASSWORD: ' p%40' })?.credentials]).toEqual([
    { username: 'me', password: 'p@ss:word' },
    { username: 'me', password: ' p%40' },
  ]);
});

it.each([
  ['http://a:8761/eureka/', 'must start with nacos://'],
  ['eureka://a:8761/eureka/', "must end with the service's name"],
  ['nacos://a:8848', "must end with the service's name"],
  ['eureka://a/eureka/,http://b/eureka/auth', 'after one scheme'],
  ['nacos://a,/auth', 'not a valid URL'],
  ['nacos://a:99999/auth', 'not a valid URL'],
  ['nacos://me:hun/ter2@a/auth', 'not a valid URL'],
  ['nacos://me:hun#ter2@a/auth', 'not a valid URL'],
  ['nacos://me:hun?ter2@a/auth', 'not a valid URL'],
  ['nacos://me:hunter2%@a/auth', 'write it as %25'],
  ['nacos://me@a/auth', 'Set PERENNIAL_REGISTRY_PASSWORD'],
  ['nacos://:hunter2@a/auth', 'must name the user'],
  ['nacos://a/G@@auth', 'not a valid URL'],
  ['nacos://a/my auth', 'a service name of'],
  ['nacos://a/../auth', 'a plain context path'],
  ['nacos://a/auth?weight=heavy', 'weight as a number'],
  ['nacos://a/auth?group=a b', 'group as letters'],
  ['nacos://a/auth?heartbeatSeconds=20', 'from 1 to 5'],
  ['nacos://a/auth?password=hunter2', 'the option password'],
  ['eureka://a/auth?namespace=dev', 'the option namespace, which means nothing with eureka://'],
  ['eureka://a/auth?metadata.a b=c', 'metadata keys'],
  ['eureka://a/auth?ssl-ca=ca.pem', 'the option ssl-ca'],
  ['eureka+https://a/auth?sslMode=DISABLED', '+https in its scheme'],
])('refuses %s', (url, problem) => {
  expect(() => read(url)).toThrow(problem);
  expect(() => read(url)).not.toThrow('ter2');
});

describe('the address to register', () => {
  const advertised = (address: string) =>
    read('nacos://a/auth', { PERENNIAL_REGISTRY_ADDRESS: address })?.advertised;

  it.each([
    ['auth.internal', { host: 'auth.internal' }],
    ['10.0.0.5:9000', { host: '10.0.0.5', port: 9000 }],
    [':9000', { port: 9000 }],
    ['fd00::5', { host: '[fd00::5]' }],
    ['[fd00::5]:80', { host: '[fd00::5]', port: 80 }],
  ])('may be %s', (address, expected) => {
    expect(advertised(address)).toEqual({ ...expected, isSecure: false });
  });

  it.each(['0.0.0.0', '::', '[::]:80', 'a:0', 'a:65536', 'http://a', '10.0.0.256', '${POD_IP}'])(
    'may not be %s',
    (address) => {
      expect(() => advertised(address)).toThrow('PERENNIAL_REGISTRY_ADDRESS must be');
    },
  );
});
