import type { scopesEn } from './scopes-en';

export const scopesZh: typeof scopesEn = {
  scope: '权限范围',
  nameOrDescription: '名称或说明',
  noScopes: '没有匹配的权限范围。',
  scopesDetail: '应用申请权限时用户看到的说明。没有说明的会显示其名称。',
  describeScope: '添加说明',
  describeTitle: (name) => `${name} 的说明`,
  inEnglish: '英文',
  inChinese: '中文',
  needsLanguage: '英文和中文至少填写一种',
  descriptionOf: (name) => `${name} 的说明`,
  deleteScopeDetail: '只删除说明，客户端和令牌仍保有此权限范围。标准的权限范围会恢复自带的说明。',
  descriptionDeleted: '说明已删除。',
};
