import type { upstreamEn } from './upstream-en';

export const upstreamZh: typeof upstreamEn = {
  signInWith: (provider) => `使用 ${provider} 登录`,
  orPassword: '或使用用户名登录',
  setbackTitle: (provider) => `未能通过 ${provider} 登录`,
  setbacks: {
    unavailable: (provider) => `${provider} 暂时没有响应，请稍后再试。`,
    faulty: (provider) => `${provider} 返回的结果无法使用。如果问题持续出现，请联系管理员。`,
    refused: (provider) => `登录已取消，或 ${provider} 未予确认。`,
    not_admitted: (provider) => `此 ${provider} 账号不能在这里登录。您可能需要改用工作账号。`,
    denied: (provider) => `${provider} 对应的本站账号目前不能登录。`,
    taken: (provider) => `此 ${provider} 账号已属于本站的另一位用户。管理员可以删除该用户或解除其关联。`,
    stale: (provider) => `这次 ${provider} 登录已经完成、已超时，或是在另一个浏览器中发起的。`,
  },
  anotherAccount: '换一个账号',
  anotherWay: '使用其他方式登录',
  linksTitle: '关联的账号',
  linksNote: '关联后，您也可以用该账号在这里登录。解除关联时，您的其他浏览器会退出登录。',
  notLinked: '未关联',
  link: '关联',
  unlink: '解除关联',
};
