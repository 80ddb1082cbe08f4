import { differingIds } from './ids';

it.each([
  [{ userId: '7' }, { user_id: 7 }, []],
  [{ userId: 8, dept_id: 1 }, { user_id: 7, dept_id: 2 }, ['userId']],
  [{ user: { id: 8, loginName: 'kim' } }, { id: 7 }, ['id']],
  [{ id: 7, dept: { id: 103, createBy: 'kim' } }, { id: 7 }, []],
  [{ id: null }, { id: 7 }, []],
])('compares the ids of %j and %j', (stored, today, expected) => {
  expect(differingIds('kim', stored, today)).toEqual(expected);
});
