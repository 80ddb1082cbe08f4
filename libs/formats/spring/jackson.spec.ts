import {
  arrayList,
  deserialize,
  hashMap,
  JavaArray,
  JavaClass,
  serialize,
} from '@perennial/formats/java-serialization';
import { authorityObjects } from './authorities';
import { asJackson } from './jackson';

const OBJECT = 'Ljava/lang/Object;';

it('shows an object as Jackson would through the usual getters', () => {
  const fields = {
    grade: 'C',
    isAdmin: 'Z',
    issued: 'Z',
    share: 'F',
    URL: OBJECT,
    extra: OBJECT,
    isNew: OBJECT,
    nick: OBJECT,
    password: OBJECT,
    roles: OBJECT,
    this$0: OBJECT,
  };
  const extra = JavaClass.define('com.alibaba.fastjson.JSONObject', 1n, { map: OBJECT });
  const user = JavaClass.define('com.example.User', 1n, fields).create({
    ...{
      grade: 65,
      isAdmin: true,
      issued: false,
      share: 0.1,
      URL: 'u',
      isNew: 'n',
      password: 'p',
      this$0: 'o',
    },
    extra: extra.create({ map: hashMap([['Key', 'v']]) }),
    nick: new JavaArray(JavaClass.define('[C', 1n), [104, 105]),
    roles: arrayList(authorityObjects(['BOSS'])),
  });
  expect(asJackson(deserialize(serialize(user)))).toEqual({
    ...{ grade: 'A', admin: true, issued: false, share: 0.1, url: 'u', isNew: 'n', nick: 'hi' },
    extra: { Key: 'v' },
    roles: [{ authority: 'BOSS' }],
  });
});
