import {
  ADMIN_READ_SCOPE,
  ADMIN_SCOPE,
  CLIENTS_SCOPE,
  METRICS_SCOPE,
  OFFLINE_SCOPE,
  OPENID_SCOPE,
  USERS_SCOPE,
} from '@perennial/domain/clients';

/** Each completes "It will be able to". */
export interface Description {
  readonly en?: string;
  readonly zh?: string;
}

export const STANDARD_SCOPES = new Map<string, Description>([
  [OPENID_SCOPE, { en: 'Know who you are, and sign you in', zh: '确认您的身份并让您登录' }],
  ['profile', { en: 'See your name, picture and other profile details', zh: '查看您的姓名、头像等个人资料' }],
  ['email', { en: 'See your email address', zh: '查看您的电子邮箱地址' }],
  ['address', { en: 'See your postal address', zh: '查看您的通讯地址' }],
  ['phone', { en: 'See your phone number', zh: '查看您的电话号码' }],
  ['groups', { en: 'See your groups and roles', zh: '查看您所属的组和角色' }],
  [OFFLINE_SCOPE, { en: 'Keep its access while you are away', zh: '在您离开后继续访问' }],
  [
    ADMIN_SCOPE,
    { en: "Manage this server's clients, users and tokens", zh: '管理此服务器的客户端、用户和令牌' },
  ],
  [
    ADMIN_READ_SCOPE,
    { en: "See this server's clients, users and tokens", zh: '查看此服务器的客户端、用户和令牌' },
  ],
  [
    USERS_SCOPE,
    { en: "Manage this server's users, but not its admins", zh: '管理此服务器的用户（管理员除外）' },
  ],
  [
    CLIENTS_SCOPE,
    {
      en: "Manage this server's clients, but not its admin clients",
      zh: '管理此服务器的客户端（管理客户端除外）',
    },
  ],
  [METRICS_SCOPE, { en: "See this server's metrics", zh: '查看此服务器的指标' }],
]);

/** Few installations use the narrow admin scopes, so those are listed only once an admin has described them. */
export const LISTED_STANDARD_SCOPES: readonly string[] = [...STANDARD_SCOPES.keys()].filter(
  (name) => ![USERS_SCOPE, CLIENTS_SCOPE, METRICS_SCOPE].includes(name),
);
